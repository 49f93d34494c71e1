/**
 * The rules of the queue: a deterministic state machine that applies commands to the tables. It has
 * no clock, thread, file or socket; whatever decides a result arrives in the batch.
 */
@NullMarked
package io.z4.core.queue.machine;

import org.jspecify.annotations.NullMarked;
