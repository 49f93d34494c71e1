/**
 * The rules of the queue: a deterministic state machine over ordered tables, with commands in and
 * results out. It has no clock, thread, file or socket. Whatever decides arrives in the batch.
 */
@NullMarked
package io.z4.core.queue;

import org.jspecify.annotations.NullMarked;
