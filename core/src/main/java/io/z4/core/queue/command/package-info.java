/**
 * The commands that a log entry can hold, their encoding and their results. Uses only the model and
 * the byte encodings.
 */
@NullMarked
package io.z4.core.queue.command;

import org.jspecify.annotations.NullMarked;
