/** The byte encodings of rows, entries and peer messages. Uses no other package. */
@NullMarked
package io.z4.core.codec;

import org.jspecify.annotations.NullMarked;
