package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;
import java.util.stream.LongStream;
import org.assertj.core.groups.Tuple;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The order of delivery when timers are late, and when a sweep takes many steps. */
class OrderTest {
  private static final PushOptions IN_GROUP = Scenario.of("", 0, "g");

  static LongStream seeds() {
    return LongStream.rangeClosed(1, Long.getLong("z4.modelSeeds", 20));
  }

  @Test
  void taskThatIsDueBehindABurstGoesBeforeALaterPushToItsGroup() {
    Scenario run = new Scenario();
    Instant time = Micros.toInstant(run.now + Scenario.SECOND);
    run.pushMany(5000, i -> PushOptions.NONE, time);
    Task first = run.push(IN_GROUP, time);
    run.now = Micros.of(time) + 10_000;
    Task second = run.push(IN_GROUP, null);

    assertThat(run.drain("q").stream().map(task -> task.id().sequence()))
        .hasSize(5002)
        .isSorted()
        .endsWith(first.id().sequence(), second.id().sequence());
  }

  @Test
  void redriveKeepsTheOrderOfTasksThatDiedInDifferentWays() {
    Scenario run = new Scenario();
    run.configure(Setting.MAX_ATTEMPTS, 1);
    Task open = run.push(IN_GROUP, null);
    Task charge = run.push(new PushOptions("", 0, "g", 1), null);
    long lease = run.lease("q", 1).get(0).lease();
    run.now += 2 * Scenario.SECOND;
    run.apply(new Command.Advance("q", 10));
    run.apply(new Command.Nack("q", open.id(), lease, Scenario.SECOND, 0, "no"));

    assertThat(run.sweep(Command.Sweep.Action.REDRIVE, "", () -> {})).isEqualTo(2);
    assertThat(run.drain("q")).extracting(Task::id).containsExactly(open.id(), charge.id());
  }

  @Test
  void taskWhoseAttemptWasGivenBackNeverExpires() {
    Scenario run = new Scenario();
    Task task = run.push(new PushOptions("", 0, "", 1), null);
    run.apply(new Command.Release("q", task.id(), run.lease("q", 1).get(0).lease(), false));
    run.now += 60 * Scenario.SECOND;

    assertThat(run.drain("q"))
        .extracting(Task::id, Task::attempt)
        .containsExactly(Tuple.tuple(task.id(), 1));
  }

  @Test
  void burstGoesOnWhenTheClockIsSetBack() {
    Scenario run = new Scenario();
    run.pushMany(10, i -> PushOptions.NONE, Micros.toInstant(run.now + Scenario.SECOND));
    run.now += 3600 * Scenario.SECOND;
    run.apply(new Command.Advance("q", 1));
    run.now -= 1800 * Scenario.SECOND;
    run.apply(new Command.Advance("q", 1));

    assertThat(run.wakeMicros("q")).isLessThanOrEqualTo(run.now);
    assertThat(run.drain("q")).hasSize(10);
  }

  /** In the model every task is ready on time, and it checks each delivery. */
  @ParameterizedTest
  @MethodSource("seeds")
  void lateTimersChangeNoOrder(long seed) {
    Scenario run = new Scenario(seed, Scenario.TINY, 2);
    RandomGenerator random = run.random;
    QueueModel model = new QueueModel();
    Consumer<Command> applyToBoth =
        command -> {
          Result result = run.apply(command);
          // A lease may come back short while timers are late.
          Command done =
              result instanceof Result.Leased leased
                  ? new Command.Lease("q", leased.tasks().size(), Integer.MAX_VALUE)
                  : command;
          assertThat(model.apply(new Batch(0, run.now, List.of(done)), run.outcome))
              .containsExactly(result);
          model.delivery.forgetTurns();
        };
    for (int step = 0; step < 400 || !model.state.all.isEmpty(); step++) {
      assertThat(step).isLessThan(5000);
      List<ModelTask> leased = model.state.tasks(task -> task.lease != null);
      int kind = random.nextInt(20);
      if (step < 400 && step % 100 < 40) {
        applyToBoth.accept(randomPush(run, seed % 2 == 0));
      } else if (kind < 2) {
        run.now += random.nextInt(3) * Scenario.SECOND;
      } else if (kind < 3) {
        run.apply(new Command.Advance("q", random.nextInt(1, 4)));
      } else if (kind < 10 || leased.isEmpty()) {
        applyToBoth.accept(new Command.Lease("q", random.nextInt(1, 5), Integer.MAX_VALUE));
      } else {
        ModelTask task = leased.get(random.nextInt(leased.size()));
        applyToBoth.accept(
            kind < 12
                ? new Command.Nack(
                    "q", task.id, task.lease.number, random.nextInt(2) * Scenario.SECOND, 0, "")
                : new Command.Remove("q", task.id));
      }
    }
    run.machines.assertNothingIsLeft(run.now);
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void moveInManyStepsKeepsEachGroupInOrderWhileConsumersWork(long seed) {
    Scenario run = new Scenario(seed, Scenario.TINY, 2);
    List<Task> pushed = pushBurst(run);
    run.lease("q", 3)
        .forEach(
            task ->
                run.apply(
                    new Command.Nack("q", task.id(), task.lease(), 5 * Scenario.SECOND, 0, "")));
    List<Task> delivered = new ArrayList<>();

    assertThat(run.sweep(Command.Sweep.Action.MOVE, "to", () -> work(run, "to", delivered)))
        .isEqualTo(pushed.size());
    run.now += 10 * Scenario.SECOND;
    delivered.addAll(run.drain("to"));
    assertThat(Scenario.byGroup(delivered)).isEqualTo(Scenario.byGroup(pushed));
    run.machines.assertNothingIsLeft(run.now);
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void redriveInManyStepsKeepsEachGroupInOrderWhileConsumersWork(long seed) {
    Scenario run = new Scenario(seed, Scenario.TINY, 2);
    List<Task> pushed = pushBurst(run);
    while (run.queue("q").dead() < pushed.size()) {
      run.apply(new Command.Advance("q", 2));
      run.lease("q", 3)
          .forEach(
              task -> run.apply(new Command.Fail("q", task.id(), task.lease(), 0, 0, "no", true)));
    }
    List<Task> delivered = new ArrayList<>();

    assertThat(run.sweep(Command.Sweep.Action.REDRIVE, "", () -> work(run, "q", delivered)))
        .isEqualTo(pushed.size());
    delivered.addAll(run.drain("q"));
    assertThat(Scenario.byGroup(delivered)).isEqualTo(Scenario.byGroup(pushed));
  }

  private static void work(Scenario run, String queue, List<Task> delivered) {
    for (Task task : run.lease(queue, run.random.nextInt(3))) {
      delivered.add(task);
      run.ack(task);
    }
  }

  /**
   * Pushes tasks for now and for later until all are due, with no timer. Returns them in the order
   * in which they became ready.
   */
  private static List<Task> pushBurst(Scenario run) {
    List<Task> pushed = new ArrayList<>();
    for (int i = 0; i < 60; i++) {
      run.now += run.random.nextInt(10) == 0 ? Scenario.SECOND : 0;
      pushed.add(((Result.Pushed) run.apply(randomPush(run, true))).task());
    }
    run.now += 5 * Scenario.SECOND;
    pushed.sort(
        Comparator.comparing(
            task -> Objects.requireNonNullElse(task.scheduleTime(), task.createdAt())));
    return pushed;
  }

  private static Command.Push randomPush(Scenario run, boolean hasTenants) {
    RandomGenerator random = run.random;
    long second = run.now / Scenario.SECOND + random.nextInt(1, 4);
    var options =
        Scenario.of(
            RandomBatches.TENANTS.get(hasTenants ? random.nextInt(4) : 0),
            random.nextInt(3),
            List.of("", "", "g", "h").get(random.nextInt(4)));
    return new Command.Push(
        "q",
        Scenario.BODY,
        random.nextInt(4) == 0 ? null : Instant.ofEpochSecond(second),
        0,
        options);
  }
}
