/**
 * The ordered tables that hold the state, and the layout of their keys and rows. Uses only the
 * model and the byte encodings.
 */
@NullMarked
package io.z4.core.queue.schema;

import org.jspecify.annotations.NullMarked;
