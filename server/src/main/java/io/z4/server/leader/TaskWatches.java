package io.z4.server.leader;

import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Tells the Wait calls of one leadership when their tasks end. */
final class TaskWatches {
  /** Bounds the tasks that the store no longer has, and that wait to be sent. */
  private static final long MAX_UNSENT_BYTES = 16 << 20;

  /** The calls that wait for one task, and how it has ended. */
  static final class Watch {
    final Set<WaitCall> calls = new LinkedHashSet<>();

    /** The task at its end, if the store has no record of it. */
    @Nullable Task last;
  }

  private final Map<TaskId, Watch> open = new HashMap<>();
  private long unsentBytes;

  /** How many calls watch each task. Unlike the rest, the apply thread owns this. */
  private final Map<TaskId, Integer> counts = new HashMap<>();

  /** Runs on the apply thread. Returns whether the task is pending, and so is watched. */
  boolean watch(QueueMachine machine, String queue, TaskId id) {
    boolean watched = machine.watch(queue, id);
    if (watched) {
      counts.merge(id, 1, Integer::sum);
    }
    return watched;
  }

  /** Runs on the apply thread, once for each {@link #watch} that returned true. */
  TaskId unwatch(QueueMachine machine, TaskId id) {
    if (counts.computeIfPresent(id, (same, calls) -> calls == 1 ? null : calls - 1) == null) {
      machine.unwatch(id);
    }
    return id;
  }

  Watch join(TaskId id, WaitCall call) {
    Watch watch = open.computeIfAbsent(id, first -> new Watch());
    watch.calls.add(call);
    return watch;
  }

  void leave(TaskId id, Watch watch, WaitCall call) {
    if (watch.calls.remove(call) && watch.calls.isEmpty()) {
      open.remove(id, watch);
      unsentBytes -= sizeOf(watch.last);
    }
  }

  void applied(Outcome outcome) {
    for (Outcome.EndedTask ended : outcome.endedTasks()) {
      Watch watch = open.remove(ended.id());
      if (watch != null) {
        boolean fits = !ended.leftOut() && (ended.last() == null || unsentBytes < MAX_UNSENT_BYTES);
        watch.last = fits ? ended.last() : null;
        unsentBytes += sizeOf(watch.last);
        List.copyOf(watch.calls).forEach(fits ? WaitCall::taskEnded : WaitCall::endedWithoutRoom);
      }
    }
  }

  private static long sizeOf(@Nullable Task task) {
    return task == null ? 0 : task.body().size() + (long) task.history().result().remaining();
  }
}
