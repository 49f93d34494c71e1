/**
 * The ordered tables that hold the state, and the layout of their keys and rows. Uses the model.
 */
@NullMarked
package io.z4.core.queue.schema;

import org.jspecify.annotations.NullMarked;
