package io.z4.core.queue.model;

import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * A task at one moment.
 *
 * @param scheduleTime the time that its push, a nack or a reschedule gave it; null if none did
 * @param lastRetry when the latest delivery began, from the second attempt on
 * @param lease the number of its current lease, or 0 if it is not leased
 * @param options the options of its push, without the deduplication key; a redrive, and an attempt
 *     that is given back, remove the time to live
 */
public record Task(
    TaskId id,
    String queue,
    TaskState state,
    Instant createdAt,
    @Nullable Instant scheduleTime,
    @Nullable Instant lastRetry,
    int attempt,
    long lease,
    PushOptions options,
    String lastError,
    Body body,
    TaskHistory history) {}
