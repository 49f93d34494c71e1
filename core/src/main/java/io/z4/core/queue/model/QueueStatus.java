package io.z4.core.queue.model;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A queue at one moment.
 *
 * @param settings those that were given; see {@link Setting#in}
 * @param ready includes the tasks that wait for their group
 * @param lastScheduled the last task delivered that had a set time
 * @param lastUnscheduled the last task delivered that had none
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
  /** How a queue that does not exist looks. */
  public static QueueStatus unknown(String name) {
    return new QueueStatus(name, Map.of(), 0, 0, 0, 0, null, null);
  }

  public long tasks() {
    return ready + scheduled + leased + dead;
  }
}
