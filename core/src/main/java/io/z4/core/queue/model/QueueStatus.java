package io.z4.core.queue.model;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The settings and counts of a queue at one moment.
 *
 * @param exists false for a name that no queue has
 * @param settings only the settings that were configured; see {@link Setting#in}
 * @param deadLetterQueue empty if there is none
 * @param ready includes the tasks that wait for their group
 * @param deliverable how many tasks its rules would let a lease command take
 * @param lastScheduled the last task delivered that had a schedule time
 * @param lastUnscheduled the last task delivered that had no schedule time
 */
public record QueueStatus(
    String name,
    boolean exists,
    Map<Setting, Long> settings,
    String deadLetterQueue,
    long ready,
    long scheduled,
    long leased,
    long dead,
    long blocked,
    long done,
    long cancelled,
    long deliverable,
    @Nullable TaskId lastScheduled,
    @Nullable TaskId lastUnscheduled) {

  /** The status that is reported for a queue that does not exist. */
  public static QueueStatus unknown(String name) {
    return new QueueStatus(name, false, Map.of(), "", 0, 0, 0, 0, 0, 0, 0, 0, null, null);
  }

  /** How many tasks are not finished. */
  public long tasks() {
    return ready + scheduled + leased + dead + blocked;
  }
}
