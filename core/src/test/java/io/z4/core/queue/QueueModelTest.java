package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.machine.RuleLimits;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.model.TenantStatus;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.random.RandomGenerator;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** {@link TwoMachines} must do what {@link QueueModel} does. */
class QueueModelTest {
  private static final int BATCHES = 1200;
  private static final long FIRST_SEED = Long.getLong("z4.firstSeed", 1);
  private static final long SEEDS = Long.getLong("z4.modelSeeds", 12);
  private static final Set<TaskState> ALL = EnumSet.allOf(TaskState.class);

  /** The kinds of result and of task that the runs have met. */
  private final Set<String> met = new TreeSet<>();

  private QueueModel model;
  private TwoMachines machines;

  @ParameterizedTest
  @ValueSource(longs = {-1, -2, -3})
  void machineOnTheRealStoreDoesWhatTheModelDoes(long seed, @TempDir Path folder) {
    run(seed, folder);
  }

  @Test
  void machineInMemoryDoesWhatTheModelDoesWithEveryKindOfResult() {
    LongStream.range(FIRST_SEED, FIRST_SEED + SEEDS).forEach(seed -> run(seed, null));
    assertThat(met)
        .contains(
            "Push: Pushed",
            "Push: Duplicate",
            "Push: Exhausted",
            "PushAll: Exhausted",
            "Complete: PushedAll",
            "Complete: Exhausted",
            "Complete: NOT_FOUND",
            "Complete: WRONG_STATE",
            "Fail: WRONG_STATE",
            "GiveBack: WRONG_STATE",
            "Heartbeat: Extended",
            "Heartbeat: WRONG_STATE",
            "Keyed: Changed",
            "Keyed: Missing",
            "Cancel: Changed",
            "Configure: INVALID",
            "ConfigureTenant: TenantConfigured",
            "CancelStage: Swept",
            "Sweep: Exhausted",
            "ShedFinished: Swept",
            "Receive: Leased",
            "Remove: Removed",
            "ScheduleCommand: Scheduled",
            "Redrive: Done",
            "late: READY",
            "late: DEAD",
            "late: dead letter",
            "replaced",
            "dead: expired",
            "dead: timed out",
            "dead: " + ModelState.UNACKED);
    assertThat(
            List.of(
                "has had no task",
                "has a cancelled member",
                "would wait for itself",
                "can replace it",
                "has another lease",
                "is done"))
        .allMatch(reason -> met.stream().anyMatch(each -> each.contains(reason)));
  }

  private void run(long seed, Path folder) {
    RandomGenerator random = new SplittableRandom(seed);
    RandomBatches batches = new RandomBatches(random, RandomBatches.QUEUES);
    model = new QueueModel();
    try (TwoMachines opened = new TwoMachines(random, RuleLimits.VERSION_1, folder)) {
      machines = opened;
      machines.useVersion(2);
      for (int i = 0; i < BATCHES; i++) {
        Batch batch = batches.next(machines.machine(), 2);
        try {
          onTime(batch).forEach(this::apply);
          if (i % 25 == 0) {
            assertSameState(batches.stages());
          }
        } catch (AssertionError | RuntimeException e) {
          throw new AssertionError("seed %d, batch %d".formatted(seed, i), e);
        }
      }
      machines.assertNothingIsLeft(model.state.now);
    }
  }

  /**
   * Lets the timers go first if the clock has moved, and gives a batch of its own to each command
   * that the model needs alone.
   */
  private List<Batch> onTime(Batch batch) {
    List<List<Command>> parts = new ArrayList<>(List.of(new ArrayList<>()));
    if (batch.nowMicros() != model.state.now) {
      RandomBatches.QUEUES.forEach(queue -> parts.get(0).add(new Command.Advance(queue, 1000)));
    }
    for (Command command : batch.commands()) {
      if (command instanceof Command.Lease
          || command instanceof Command.Receive
          || command instanceof Command.TakeOver) {
        parts.add(List.of(command));
        parts.add(new ArrayList<>());
      } else {
        parts
            .get(parts.size() - 1)
            .add(
                command instanceof Command.Advance advance
                    ? new Command.Advance(advance.queue(), 1000)
                    : command instanceof Command.SettleStages
                        ? new Command.SettleStages(1000)
                        : command);
      }
    }
    return parts.stream()
        .filter(part -> !part.isEmpty())
        .map(part -> new Batch(batch.proposal(), batch.nowMicros(), part))
        .toList();
  }

  private void apply(Batch batch) {
    List<Task> watched =
        model.state.tasks(task -> task.state.isPending()).stream().map(ModelTask::shown).toList();
    Outcome outcome = machines.apply(batch, watched);
    Map<TaskId, String> before = new HashMap<>();
    model.state.all.forEach(
        task ->
            before.put(
                task.id,
                task.lease == null && !task.diedIn.isEmpty() ? "dead letter" : task.state.name()));
    List<Result> expected = model.apply(batch, outcome);
    for (int i = 0; i < expected.size(); i++) {
      assertThat(QueueModel.plain(outcome.results().get(i)))
          .as("%s", batch.commands().get(i))
          .isEqualTo(expected.get(i));
      note(batch.commands().get(i), outcome.results().get(i), before);
    }
    assertThat(outcome.endedLeases()).isEqualTo(model.state.endedLeases);
    assertThat(outcome.cancelRequests()).isEqualTo(model.state.cancelRequests);
    model.state.endedTasks.retainAll(watched.stream().map(Task::id).toList());
    assertThat(outcome.endedTasks().stream().map(Outcome.EndedTask::id).toList())
        .isEqualTo(List.copyOf(model.state.endedTasks));
    assertThat(outcome.stageWakeMicros())
        .isPositive()
        .isLessThanOrEqualTo(model.state.stages.wakeMicros());
    for (Outcome.Touched touched : outcome.touched()) {
      ModelQueue queue = model.state.queue(touched.queue().name());
      if (touched.queue().exists()) {
        assertThat(touched.queue()).isEqualTo(queue.status(touched.queue().deliverable()));
        assertThat(touched.wakeMicros()).isLessThanOrEqualTo(model.timers.wakeMicros(queue));
      }
    }
  }

  private void note(Command command, Result result, Map<TaskId, String> statesBefore) {
    String kind = command.getClass().getSimpleName() + ": ";
    if (result instanceof Result.Refused refused) {
      met.addAll(List.of(kind + refused.kind(), refused.reason()));
    } else if (command instanceof Command.Complete complete && result instanceof Result.PushedAll) {
      met.add("late: " + statesBefore.get(complete.id()));
    }
    met.add(kind + result.getClass().getSimpleName());
    model
        .state
        .tasks(task -> task.replaced || task.state == TaskState.DEAD)
        .forEach(task -> met.add(task.replaced ? "replaced" : "dead: " + task.error));
  }

  private void assertSameState(List<String> stages) {
    QueueMachine machine = machines.machine();
    for (String name : RandomBatches.QUEUES) {
      ModelQueue queue = model.state.queue(name);
      List<Task> tasks = shown(queue.listed(ALL, TaskFilter.ALL));
      assertThat(machine.queue(name)).isEqualTo(queue.status(machine.queue(name).deliverable()));
      assertThat(machine.tasks(name, ALL, TaskFilter.ALL, TaskCursor.START, 1000).tasks())
          .isEqualTo(tasks);
      for (Task task : tasks) {
        assertThat(machine.task(name, task.id())).isEqualTo(task);
        assertThat(machine.idOfKey(name, task.options().key()))
            .isEqualTo(queue.newest(task.options().key()).map(newest -> newest.id).orElse(null));
      }
      assertSameTenants(machine, queue);
    }
    assertThat(stages)
        .allSatisfy(
            name -> assertThat(machine.stage(name)).isEqualTo(model.state.stages.status(name)));
    assertThat(machine.schedules("", 10))
        .containsExactlyElementsOf(model.schedules.byName.values());
    machines.assertSameSoundRows();
  }

  private static void assertSameTenants(QueueMachine machine, ModelQueue queue) {
    List<TenantStatus> tenants = machine.tenants(queue.name, "", 10);
    assertThat(tenants)
        .allSatisfy(
            tenant ->
                assertThat(tenant).isEqualTo(queue.status(tenant.name(), tenant.deliverable())));
    List<Task> preview = machine.peek(queue.name, TaskFilter.ALL, 1000).tasks();
    queue
        .lines()
        .forEach(
            (tenant, line) -> {
              assertThat(tenants).extracting(TenantStatus::name).contains(tenant);
              if (queue.allowance(tenant, true) > 0) {
                assertThat(preview)
                    .filteredOn(task -> task.options().tenant().equals(tenant))
                    .isEqualTo(shown(line));
              }
            });
  }

  private static List<Task> shown(List<ModelTask> tasks) {
    return tasks.stream().map(ModelTask::shown).toList();
  }
}
