package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskState;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.LongStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** What version 2 makes of the tasks that version 1 has left in every state. */
class UpgradeTest {
  private static final long MINUTE = 60 * Scenario.SECOND;

  static LongStream seeds() {
    return LongStream.rangeClosed(1, Long.getLong("z4.modelSeeds", 30));
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void eachTaskComesOnceOnTimeAndInTheOrderOfItsGroup(long seed) {
    Scenario run = new Scenario(seed, Scenario.TINY, 1);
    List<Task> held = workInVersion1(run);
    run.machines.useVersion(2);
    held.forEach(
        task ->
            run.apply(
                seed % 3 == 0
                    ? new Command.Release("q", task.id(), task.lease(), false)
                    : nack(run, task)));
    List<Task> all =
        run.machines
            .machine()
            .tasks("q", TaskState.UNFINISHED, TaskFilter.ALL, TaskCursor.START, 1000)
            .tasks();
    run.machines.assertSameSoundRows();

    assertThat(run.sweep(Command.Sweep.Action.REDRIVE, "", () -> {}))
        .isEqualTo(all.stream().filter(task -> task.state() == TaskState.DEAD).count());
    String queue = seed % 2 == 0 ? "q" : "to";
    if (!queue.equals("q")) {
      assertThat(run.sweep(Command.Sweep.Action.MOVE, queue, () -> {})).isEqualTo(all.size());
    }
    run.machines.assertSameSoundRows();
    List<Task> delivered = new ArrayList<>(run.drain(queue));
    while (run.queue(queue).tasks() > 0) {
      assertThat(run.wakeMicros(queue)).isLessThan(Micros.NEVER);
      run.now = run.wakeMicros(queue);
      List<Task> due = run.drain(queue);
      assertThat(due)
          .filteredOn(task -> task.options().groupKey().isEmpty())
          .allSatisfy(
              task -> assertThat(run.now - Micros.of(task.scheduleTime())).isBetween(0L, 10_000L));
      delivered.addAll(due);
    }

    assertThat(delivered)
        .extracting(Task::id)
        .containsExactlyInAnyOrderElementsOf(all.stream().map(Task::id).toList());
    // The dead tasks have joined their groups again, behind the others.
    assertThat(Scenario.byGroup(delivered))
        .isEqualTo(
            Scenario.byGroup(
                all.stream()
                    .sorted(
                        Comparator.<Task, Boolean>comparing(task -> task.state() == TaskState.DEAD)
                            .thenComparing(
                                task ->
                                    task.options().groupKey().equals("later")
                                        ? task.scheduleTime()
                                        : task.createdAt()))
                    .toList()));
    run.machines.assertNothingIsLeft(run.now);
  }

  /**
   * Returns the tasks that are leased at the end. The group "later" has only tasks that are still
   * scheduled then.
   */
  private static List<Task> workInVersion1(Scenario run) {
    RandomGenerator random = run.random;
    run.configure(Setting.MAX_ATTEMPTS, 2);
    run.configure(Setting.ACK_DEADLINE_SECONDS, 86_400);
    List<Task> held = new ArrayList<>();
    for (int step = 0; step < 300; step++) {
      int kind = random.nextInt(20);
      Instant later = Micros.toInstant(run.now + random.nextInt(5, 40) * MINUTE);
      if (kind < 4) {
        run.push(new PushOptions("", random.nextInt(2), "group " + random.nextInt(4), 0), null);
      } else if (kind < 7) {
        run.push(
            new PushOptions("", random.nextInt(2), kind == 4 ? "later" : "", 0),
            kind == 6 ? null : later);
      } else if (kind < 9) {
        run.now += Scenario.SECOND;
        run.apply(new Command.Advance("q", 2));
      } else if (kind < 14 || held.isEmpty()) {
        held.addAll(run.lease("q", 2));
      } else if (kind < 19) {
        run.apply(nack(run, held.remove(random.nextInt(held.size()))));
      } else {
        run.ack(held.remove(0));
      }
    }
    return held;
  }

  private static Command nack(Scenario run, Task task) {
    long delay = run.random.nextInt(8) == 0 ? 20 * MINUTE : run.random.nextInt(3) * Scenario.SECOND;
    return new Command.Nack("q", task.id(), task.lease(), delay, 0, "no");
  }
}
