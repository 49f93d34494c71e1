package io.z4.core.queue.machine;

/**
 * The limits that decide what a command does. Peers with different limits would reach different
 * states from one log, so a released version's limits never change. Only tests pass others, to
 * reach each limit with few tasks. All are positive.
 *
 * @param maxQueues bounds the heap that every peer spends on queues
 * @param maxSchedules bounds the heap that the leader spends on schedules
 * @param maxLeasedBytes bounds the bodies that the leases of one batch load; the task that exceeds
 *     it is the last one leased
 * @param maxAdvancedByPushes how many overdue tasks one batch handles in place of a late timer:
 *     before its pushes, and from version 2 on before its leases too
 * @param maxChangedPerStep how many tasks or keys one sweep or drop command changes
 * @param maxSkippedByPurge how many newer tasks one step of a purge skips, which must be more than
 *     can arrive between two steps
 * @param maxSkippedByRedrive the same for a redrive, a move or a filter, which has to load each
 *     task that it skips
 */
public record RuleLimits(
    int maxQueues,
    int maxSchedules,
    int maxLeasedBytes,
    int maxAdvancedByPushes,
    int maxChangedPerStep,
    int maxSkippedByPurge,
    int maxSkippedByRedrive) {
  public static final RuleLimits VERSION_1 =
      new RuleLimits(100_000, 100_000, 4 << 20, 1000, 256, 50_000, 5000);
}
