/**
 * The byte encodings that rows, entries and peer messages are built from. Uses no other package.
 */
@NullMarked
package io.z4.core.codec;

import org.jspecify.annotations.NullMarked;
