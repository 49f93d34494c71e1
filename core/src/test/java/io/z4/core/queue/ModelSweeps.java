package io.z4.core.queue;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskState;
import java.util.Comparator;
import java.util.List;
import java.util.Set;

/** The sweeps of {@link QueueModel}: only first steps, which are the last for so few tasks. */
record ModelSweeps(ModelState model) {
  Result apply(Command.Sweep sweep) {
    ModelQueue queue = model.queue(sweep.queue());
    List<ModelTask> tasks =
        queue.listed(
            sweep.action() == Command.Sweep.Action.REDRIVE
                ? Set.of(TaskState.DEAD)
                : sweep.states(),
            sweep.filter());
    return switch (sweep.action()) {
      case PURGE -> purge(tasks);
      case REDRIVE -> redrive(inGroupOrder(tasks));
      case MOVE -> move(inGroupOrder(tasks), sweep.to());
    };
  }

  private Result purge(List<ModelTask> tasks) {
    tasks.forEach(task -> model.remove(task, TaskState.CANCELLED));
    return new Result.Swept(tasks.size(), 0, null);
  }

  private Result redrive(List<ModelTask> tasks) {
    int count = 0;
    for (ModelTask task : tasks) {
      count += model.redrive(task) ? 1 : 0;
    }
    return new Result.Swept(count, 0, null);
  }

  private Result move(List<ModelTask> tasks, String to) {
    int count = 0;
    for (ModelTask task : tasks) {
      if (task.lease != null
          || task.state.isFinished()
          || task.queue.name.equals(to)
          || task.queue.waitsForReplaced(task)
          || model.queue(to).isTaken(task.options.key())) {
        continue;
      } else if (!model.queue(to).hasRoomBeside(model.all)) {
        return count == 0 ? new Result.Exhausted("") : new Result.Swept(count, 0, TaskCursor.START);
      }
      model.move(task, model.create(to));
      count++;
    }
    return new Result.Swept(count, 0, null);
  }

  /**
   * The tasks in no group come first, then those of groups as they joined them, and last those that
   * wait for a time or a stage.
   */
  private static List<ModelTask> inGroupOrder(List<ModelTask> tasks) {
    return tasks.stream()
        .sorted(
            Comparator.<ModelTask, Boolean>comparing(
                    task ->
                        task.joined == 0
                            && task.state != TaskState.READY
                            && task.state != TaskState.DEAD)
                .thenComparing(task -> task.joined != 0)
                .thenComparing(task -> task.state == TaskState.DEAD)
                .thenComparingLong(task -> task.joined))
        .toList();
  }
}
