package io.z4.core.queue.command;

import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The effects of applying one {@link Batch}.
 *
 * @param results one for each command, in order
 * @param endedLeases each lease that ended, whichever command ended it
 * @param touched each queue that a command named, or changed, as it is after the batch
 * @param cancelRequests each lease whose task got {@code cancel_requested}
 * @param endedTasks what became of the tasks that this peer watches
 * @param stageWakeMicros no {@link Command.SettleStages} has work until this time has passed
 */
public record Outcome(
    long proposal,
    List<Result> results,
    List<LeaseId> endedLeases,
    List<Touched> touched,
    List<LeaseId> cancelRequests,
    List<EndedTask> endedTasks,
    long stageWakeMicros) {
  public record LeaseId(TaskId id, long lease) {}

  /**
   * A watched task has finished, died or left its queue, and is no longer watched.
   *
   * @param last the task at its end, if it finished or died and its queue has no record of it
   * @param leftOut whether {@code last} is null only because the outcome has no room for it
   */
  public record EndedTask(TaskId id, @Nullable Task last, boolean leftOut) {}

  /**
   * The state of a queue after the batch, and the time at which it next needs attention.
   *
   * @param wakeMicros no {@link Command.Advance} has work, and no further task becomes deliverable,
   *     until this time has passed. The time may be earlier than needed, and may differ between
   *     replicas.
   */
  public record Touched(QueueStatus queue, long wakeMicros) {}
}
