/** The byte encodings that records, entries and peer messages are built from. Touches nothing. */
@NullMarked
package io.z4.core.codec;

import org.jspecify.annotations.NullMarked;
