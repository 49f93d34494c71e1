package io.z4.core.queue.model;

/**
 * The counts of a stage's members at one moment.
 *
 * @param waiting the blocked tasks that name it in their {@code after}
 */
public record StageStatus(
    String name, long pending, long done, long dead, long cancelled, long waiting) {}
