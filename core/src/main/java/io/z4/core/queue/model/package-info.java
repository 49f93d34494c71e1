/**
 * The values that all parts of z4 share: tasks, their ids and options, and the status of a queue.
 * Uses only the byte encodings.
 */
@NullMarked
package io.z4.core.queue.model;

import org.jspecify.annotations.NullMarked;
