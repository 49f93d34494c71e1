package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.StageStatus;
import io.z4.core.queue.model.TaskState;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.IntStream;

/** The stages of {@link QueueModel}. */
final class ModelStages {
  private static final long KEEP_MICROS = 7 * 86_400_000_000L;

  private static final class Stage {
    /** How each member counts. A pending one is entered as ready. */
    final Map<ModelTask, TaskState> members = new LinkedHashMap<>();

    /** The last time at which it was known to have a task. */
    long usedMicros;

    long count(TaskState state) {
      return Collections.frequency(members.values(), state);
    }

    boolean lets(boolean afterFailures) {
      return afterFailures ? count(TaskState.READY) == 0 : count(TaskState.DONE) == members.size();
    }

    List<Boolean> verdicts() {
      return List.of(lets(true), lets(false), count(TaskState.CANCELLED) > 0);
    }
  }

  private final ModelState model;
  private final Map<String, Stage> byName = new TreeMap<>();

  /** The stages that have reached a verdict on their waiting tasks, in that order. */
  private final Set<String> decided = new LinkedHashSet<>();

  ModelStages(ModelState model) {
    this.model = model;
  }

  /** Null takes the task out of its stage. */
  void count(ModelTask task, TaskState state) {
    String name = task.options.stage();
    if (name.isEmpty()) {
      return;
    }
    Stage stage = byName.computeIfAbsent(name, first -> new Stage());
    List<Boolean> before = stage.verdicts();
    stage.members.compute(task, (same, earlier) -> state);
    stage.usedMicros = model.now;
    if (IntStream.range(0, 3).anyMatch(i -> !before.get(i) && stage.verdicts().get(i))
        && !waiting(name).isEmpty()) {
      decided.add(name);
    }
  }

  boolean allLet(ModelTask task) {
    return task.options.after().stream()
        .allMatch(name -> byName.get(name).lets(task.options.afterFailures()));
  }

  private List<ModelTask> waiting(String name) {
    return model.tasks(
        task -> task.state == TaskState.BLOCKED && task.options.after().contains(name));
  }

  void noteWaiting() {
    model
        .tasks(task -> task.state == TaskState.BLOCKED)
        .forEach(
            task -> task.options.after().forEach(name -> byName.get(name).usedMicros = model.now));
  }

  /** Releases or cancels every task that has nothing left to wait for. */
  void settle() {
    noteWaiting();
    while (!decided.isEmpty()) {
      String first = decided.iterator().next();
      decided.remove(first);
      for (ModelTask task :
          byName.get(first).verdicts().contains(true) ? waiting(first) : List.<ModelTask>of()) {
        if (isDoomed(task)) {
          model.cancel(task);
        } else {
          model.releaseIfFree(task);
        }
      }
    }
    assertThat(model.tasks(task -> task.state == TaskState.BLOCKED))
        .as("blocked without a reason")
        .noneMatch(task -> isDoomed(task) || (allLet(task) && !task.queue.waitsForReplaced(task)));
  }

  private boolean isDoomed(ModelTask task) {
    return !task.options.afterFailures()
        && task.options.after().stream().anyMatch(name -> status(name).cancelled() > 0);
  }

  Result cancel(String name) {
    if (!byName.containsKey(name)) {
      return new Result.Missing();
    }
    int cancelled = 0;
    for (ModelTask member : model.tasks(task -> task.options.stage().equals(name))) {
      cancelled += model.cancel(member) ? 1 : 0;
    }
    return new Result.Swept(cancelled, 0, null);
  }

  void forgetOld() {
    byName.keySet().removeIf(name -> forgetMicros(name) < model.now);
  }

  long wakeMicros() {
    return Micros.nextSecond(
        byName.keySet().stream().mapToLong(this::forgetMicros).min().orElse(Micros.NEVER));
  }

  private long forgetMicros(String name) {
    StageStatus status = status(name);
    return status.pending() + status.dead() + status.waiting() > 0
        ? Micros.NEVER
        : byName.get(name).usedMicros + KEEP_MICROS;
  }

  /** Null for a stage that is unknown. */
  StageStatus status(String name) {
    Stage stage = byName.get(name);
    return stage == null
        ? null
        : new StageStatus(
            name,
            stage.count(TaskState.READY),
            stage.count(TaskState.DONE),
            stage.count(TaskState.DEAD),
            stage.count(TaskState.CANCELLED),
            waiting(name).size());
  }
}
