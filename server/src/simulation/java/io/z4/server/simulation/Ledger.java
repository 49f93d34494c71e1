package io.z4.server.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * The tasks and leases of each {@link SimQueue} as of the latest committed entry. The audits take
 * it as the truth.
 */
final class Ledger {
  /**
   * What one entry did.
   *
   * @param pushed the new tasks, in the order of their pushes
   * @param gone the tasks that it removed
   */
  record Change(
      Batch batch,
      Outcome outcome,
      List<Task> pushed,
      List<Task> gone,
      List<Outcome.LeaseId> endedLeases) {
    long stampMicros() {
      return batch.nowMicros();
    }

    /** Returns its commands of one kind, without those that found nothing to change. */
    <C extends Command> List<C> effective(Class<C> kind) {
      return IntStream.range(0, batch.commands().size())
          .filter(i -> !(outcome.results().get(i) instanceof Result.Missing))
          .mapToObj(batch.commands()::get)
          .filter(kind::isInstance)
          .map(kind::cast)
          .toList();
    }

    List<Task> leased() {
      return outcome.results().stream()
          .filter(Result.Leased.class::isInstance)
          .flatMap(result -> ((Result.Leased) result).tasks().stream())
          .filter(task -> covers(task.queue()))
          .toList();
    }

    boolean sweeps(String queue, boolean redrives) {
      return effective(Command.Sweep.class).stream()
          .anyMatch(
              sweep ->
                  sweep.queue().equals(queue)
                      && (sweep.action() == Command.Sweep.Action.REDRIVE) == redrives);
    }
  }

  /** Every lease that was ever granted, by its number. {@link LeaseAudit} keeps them. */
  final Map<Long, Lease> leases = new HashMap<>();

  /** Every task that was ever stored, by its content, as it was then. */
  final Map<String, Task> stored = new HashMap<>();

  long index;

  /** The latest time that any entry has carried. */
  long latestStampMicros;

  private final Map<String, Map<TaskId, Task>> queues = new HashMap<>();

  static boolean covers(String queue) {
    return !queue.equals(Workers.QUEUE);
  }

  /**
   * Returns what tells a task from all others: its payload, and the time of a schedule's firing.
   */
  static String content(Task task) {
    return UTF_8.decode(task.body().payload())
        + task.body().metadata().getOrDefault(Schedule.TIME_KEY, "");
  }

  static long dueMicros(Task task) {
    return task.scheduleTime() == null ? 0 : Micros.of(task.scheduleTime());
  }

  Collection<Task> tasks(String queue) {
    return queues.getOrDefault(queue, Map.of()).values();
  }

  /** Returns the task as it is now, or null if it has been removed. */
  Task current(Task task) {
    return queues.getOrDefault(task.queue(), Map.of()).get(task.id());
  }

  /** Takes in the next entry, from a machine that has just applied it. */
  Change advance(long entryIndex, Batch batch, Outcome outcome, QueueMachine machine) {
    index = entryIndex;
    latestStampMicros = Math.max(latestStampMicros, batch.nowMicros());
    Map<TaskId, Task> pushed = new LinkedHashMap<>();
    outcome.results().forEach(result -> collectPushed(result, pushed));
    List<Task> gone = new ArrayList<>();
    for (Outcome.Touched touched : outcome.touched()) {
      String queue = touched.queue().name();
      if (!covers(queue)) {
        continue;
      }
      Map<TaskId, Task> before = queues.getOrDefault(queue, Map.of());
      Map<TaskId, Task> after = new LinkedHashMap<>();
      machine
          .tasks(
              queue,
              EnumSet.allOf(TaskState.class),
              TaskFilter.ALL,
              TaskCursor.START,
              Integer.MAX_VALUE)
          .tasks()
          .forEach(task -> after.put(task.id(), task));
      // The result of a schedule's firing does not name its tasks.
      after.values().stream()
          .filter(task -> !before.containsKey(task.id()))
          .forEach(task -> pushed.putIfAbsent(task.id(), task));
      before.values().stream().filter(task -> !after.containsKey(task.id())).forEach(gone::add);
      queues.put(queue, after);
    }
    List<Task> inOrder = new ArrayList<>(pushed.values());
    inOrder.sort(Comparator.comparingLong(task -> task.id().sequence()));
    inOrder.stream().filter(task -> current(task) == null).forEach(gone::add);
    return new Change(
        batch,
        outcome,
        inOrder,
        gone,
        outcome.endedLeases().stream().filter(ended -> leases.containsKey(ended.lease())).toList());
  }

  private static void collectPushed(Result result, Map<TaskId, Task> pushed) {
    if (result instanceof Result.Pushed one && covers(one.task().queue())) {
      pushed.put(one.task().id(), one.task());
    } else if (result instanceof Result.PushedAll all) {
      all.results().forEach(each -> collectPushed(each, pushed));
    }
  }
}
