package io.z4.core.queue.model;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The settings and counts of a queue at one moment.
 *
 * @param settings only the settings that were configured; see {@link Setting#in}
 * @param ready includes the tasks that wait for their group
 * @param lastScheduled the last task delivered that had a schedule time
 * @param lastUnscheduled the last task delivered that had no schedule time
 */
public record QueueStatus(
    String name,
    Map<Setting, Long> settings,
    long ready,
    long scheduled,
    long leased,
    long dead,
    @Nullable TaskId lastScheduled,
    @Nullable TaskId lastUnscheduled) {
  /** The status that is reported for a queue that does not exist. */
  public static QueueStatus unknown(String name) {
    return new QueueStatus(name, Map.of(), 0, 0, 0, 0, null, null);
  }

  public long tasks() {
    return ready + scheduled + leased + dead;
  }
}
