package io.z4.core.queue.machine;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRecord.GroupRole;
import java.util.ArrayList;
import java.util.List;

/**
 * The rules that only version 1 has. They must give exactly the results and rows of release 1.
 *
 * <p>A scheduled task stays in {@link Table#TASKS}, and takes its place when a timer or a push
 * notices that it is due. Elsewhere, {@link MachineState#isVersion1} only leaves things out: lanes,
 * turns, the times of places, a task's history, the order of groups in a sweep, and the check of
 * stored settings.
 */
final class Version1Rules {
  private Version1Rules() {}

  static void promote(MachineState state, TaskQueue queue, TaskRecord task) {
    state.indexes.save(queue, state.lifecycle.makeReady(queue, state.indexes.detach(queue, task)));
  }

  /**
   * Lets a bounded number of tasks that fell due before a push go before it, even if their timer is
   * late.
   */
  static void beforePush(MachineState state, TaskQueue queue) {
    if (state.timers.tasksMicros(queue) < state.nowMicros()) {
      state.batch.advanced +=
          state.timers.advanceTasks(
              queue, state.limits.maxAdvancedByPushes() - state.batch.advanced);
    }
  }

  static List<Task> lease(MachineState state, TaskQueue queue, Command.Lease lease) {
    QueueRecord record = queue.record;
    long endBytes =
        Math.min(state.batch.leasedBytes + lease.maxBytes(), state.limits.maxLeasedBytes());
    long wanted =
        Math.min(
            lease.maxTasks(),
            Math.min(record.counts.inOrder(), record.allowance(state.nowMicros())));
    List<Task> tasks = new ArrayList<>();
    for (IndexRow row : queue.unnamed.order.first(wanted, key -> true)) {
      if (state.batch.leasedBytes >= endBytes) {
        break;
      }
      TaskRecord task = row.load(state.tables);
      boolean wasHead = task.role == GroupRole.HEAD;
      if (!state.attempts.diesInstead(queue, task)) {
        tasks.add(state.attempts.begin(queue, task, LeaseTerms.DEFAULT));
      } else if (wasHead) {
        // Its successor may now come before the rest of this list.
        break;
      }
    }
    record.bucket = record.bucketAt(state.nowMicros()).minus(tasks.size());
    return tasks;
  }
}
