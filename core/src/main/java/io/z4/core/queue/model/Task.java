package io.z4.core.queue.model;

import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * A task at one moment.
 *
 * @param scheduleTime the time that its push, a nack or a reschedule gave it; null if none did
 * @param lastRetry when the latest delivery began, from the second attempt on
 * @param lease 0 unless it is leased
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
    int priority,
    String groupKey,
    String lastError,
    Body body) {}
