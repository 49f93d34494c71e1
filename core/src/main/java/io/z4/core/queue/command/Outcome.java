package io.z4.core.queue.command;

import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.TaskId;
import java.util.List;

/**
 * The effects of applying one {@link Batch}.
 *
 * @param results one for each command, in order
 * @param endedLeases each lease that ended, whichever command ended it
 * @param touched each queue that a command named, as it is after the batch
 */
public record Outcome(
    long proposal, List<Result> results, List<EndedLease> endedLeases, List<Touched> touched) {
  public record EndedLease(TaskId id, long lease) {}

  /**
   * The state of a queue after the batch, and the time at which it next needs attention.
   *
   * @param exists false if the batch has deleted it
   * @param deliverable how many tasks its rules would let a lease command take now
   * @param wakeMicros no {@link Command.Advance} has work, and no further task becomes deliverable,
   *     until this time has passed. The time may be earlier than needed, and may differ between
   *     replicas.
   */
  public record Touched(QueueStatus queue, boolean exists, long deliverable, long wakeMicros) {}
}
