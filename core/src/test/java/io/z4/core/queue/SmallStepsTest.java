package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.machine.RuleLimits;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.StageStatus;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskState;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.random.RandomGenerator;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Random commands under tiny limits and late timers, which {@link QueueModel} cannot follow. Half
 * of the runs begin in version 1, and are upgraded in mid-flight.
 */
class SmallStepsTest {
  private static final RuleLimits TINY = new RuleLimits(3, 2, 3000, 3, 2, 3, 2);
  private static final int BATCHES = 1000;

  private final Map<String, Long> wakes = new TreeMap<>();
  private final Deque<Command> nextSteps = new ArrayDeque<>();
  private long stageWake = Micros.NEVER;
  private TwoMachines machines;
  private long now;

  static LongStream seeds() {
    return LongStream.range(0, Long.getLong("z4.modelSeeds", 12))
        .map(i -> i + Long.getLong("z4.firstSeed", 1));
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void machinesAgreeAndAskForAllThatIsDue(long seed, @TempDir Path folder) {
    RandomGenerator random = new SplittableRandom(seed);
    RandomBatches batches =
        new RandomBatches(random, List.of("a", "ab", "b", "c").subList(0, seed % 3 == 0 ? 4 : 2));
    int upgrade = seed % 2 == 0 ? 0 : random.nextInt(BATCHES / 2);
    try (TwoMachines opened = new TwoMachines(random, TINY, seed % 11 <= 1 ? folder : null)) {
      machines = opened;
      for (int i = 0; i < BATCHES; i++) {
        machines.useVersion(i < upgrade ? 1 : 2);
        Batch batch = batches.next(machines.machine(), machines.version());
        now = batch.nowMicros();
        apply(
            Stream.concat(Stream.ofNullable(nextSteps.poll()), batch.commands().stream()).toList());
        if (random.nextInt(15) == 0) {
          machines.assertSameSoundRows();
          catchUp();
          assertNothingIsDue();
        }
      }
      machines.assertNothingIsLeft(now);
    }
  }

  private void apply(List<Command> commands) {
    Outcome outcome = machines.apply(new Batch(0, now, commands), List.of());
    // A timer for the present moment fires even if the clock is set back next.
    outcome
        .touched()
        .forEach(
            touched ->
                wakes.put(
                    touched.queue().name(),
                    touched.wakeMicros() <= now ? 0 : touched.wakeMicros()));
    stageWake = outcome.stageWakeMicros();
    for (int i = 0; i < commands.size(); i++) {
      Result result = outcome.results().get(i);
      if (commands.get(i) instanceof Command.Drop drop
          && result instanceof Result.Unfinished step) {
        nextSteps.add(new Command.Drop(drop.queue(), drop.bound(), step.next()));
      } else if (result instanceof Result.Swept step && step.next() != null) {
        nextSteps.add(
            commands.get(i) instanceof Command.Sweep sweep
                ? new Command.Sweep(
                    sweep.queue(),
                    sweep.action(),
                    sweep.to(),
                    sweep.states(),
                    sweep.filter(),
                    step.bound(),
                    step.next())
                : new Command.CancelStage(
                    ((Command.CancelStage) commands.get(i)).stage(), step.bound(), step.next()));
      }
    }
  }

  /** Does what a leader does, with the least budget: nothing that the machine has not asked for. */
  private void catchUp() {
    for (int steps = 0; ; steps++, now++) {
      List<Command> due =
          new ArrayList<>(stageWake < now ? List.of(new Command.SettleStages(1)) : List.of());
      wakes.keySet().stream()
          .filter(queue -> wakes.get(queue) < now)
          .forEach(queue -> due.add(new Command.Advance(queue, 1)));
      if (due.isEmpty() && wakes.values().stream().noneMatch(wake -> wake == now)) {
        return;
      }
      assertThat(steps).as("the steps of %s", due).isLessThan(2000);
      apply(due);
    }
  }

  private void assertNothingIsDue() {
    for (QueueStatus queue : machines.machine().queues("", 10)) {
      List<Task> before = tasks(queue.name(), TaskState.UNFINISHED);
      apply(List.of(new Command.Advance(queue.name(), 1000)));
      assertThat(tasks(queue.name(), TaskState.UNFINISHED)).isEqualTo(before);
      assertThat(tasks(queue.name(), Set.of(TaskState.SCHEDULED)))
          .allMatch(task -> Micros.of(task.scheduleTime()) >= now);
      assertThat(tasks(queue.name(), Set.of(TaskState.BLOCKED)))
          .allMatch(task -> isHeldByStage(task.options()) || !task.options().key().isEmpty());
    }
  }

  private boolean isHeldByStage(PushOptions options) {
    List<StageStatus> stages = options.after().stream().map(machines.machine()::stage).toList();
    return options.afterFailures()
        ? stages.stream().anyMatch(stage -> stage.pending() > 0)
        : stages.stream().anyMatch(stage -> stage.pending() + stage.dead() > 0)
            && stages.stream().allMatch(stage -> stage.cancelled() == 0);
  }

  private List<Task> tasks(String queue, Set<TaskState> states) {
    return machines.machine().tasks(queue, states, TaskFilter.ALL, TaskCursor.START, 1000).tasks();
  }
}
