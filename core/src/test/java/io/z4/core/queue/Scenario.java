package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.machine.RuleLimits;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.IntFunction;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** A clock and {@link TwoMachines} in memory, with the steps that scenarios share. */
final class Scenario {
  static final long SECOND = 1_000_000;
  static final RuleLimits TINY = new RuleLimits(10, 10, 1 << 20, 3, 2, 3, 3);
  static final Body BODY = Body.of(Map.of(), ByteBuffer.allocate(0));

  final RandomGenerator random;
  final TwoMachines machines;
  long now = 1_800_000_000 * SECOND;

  /** Of the latest batch. */
  Outcome outcome;

  private final Map<String, Long> wakes = new HashMap<>();

  Scenario(long seed, RuleLimits limits, int version) {
    random = new SplittableRandom(seed);
    machines = new TwoMachines(random, limits, null);
    machines.useVersion(version);
  }

  /** A scenario of version 2 with the real limits. */
  Scenario() {
    this(1, RuleLimits.VERSION_1, 2);
  }

  static PushOptions of(String tenant, int priority, String group) {
    return new PushOptions(
        "", priority, group, 0, "", false, PushOptions.KEEP_UNSET, tenant, "", List.of(), false);
  }

  static PushOptions inStage(String stage, String... after) {
    return new PushOptions(
        "", 0, "", 0, "", false, PushOptions.KEEP_UNSET, "", stage, List.of(after), false);
  }

  /** Each command takes a microsecond. */
  Result apply(Command command) {
    outcome = machines.apply(new Batch(0, ++now, List.of(command)), List.of());
    outcome.touched().forEach(touched -> wakes.put(touched.queue().name(), touched.wakeMicros()));
    return outcome.results().get(0);
  }

  long wakeMicros(String queue) {
    return wakes.getOrDefault(queue, Micros.NEVER);
  }

  QueueStatus queue(String name) {
    return machines.machine().queue(name);
  }

  void configure(Setting setting, long value) {
    apply(new Command.Configure("q", Map.of(setting, value)));
  }

  /** Pushes to the queue "q". Without a time, the task is for now. */
  Task push(PushOptions options, Instant time) {
    return ((Result.Pushed) apply(new Command.Push("q", BODY, time, 0, options))).task();
  }

  void pushMany(int count, IntFunction<PushOptions> options, Instant time) {
    var all =
        new Command.PushAll(
            IntStream.range(0, count)
                .mapToObj(i -> new Command.Push("q", BODY, time, 0, options.apply(i)))
                .toList());
    assertThat(apply(all)).isInstanceOf(Result.PushedAll.class);
  }

  List<Task> lease(String queue, int maxTasks) {
    return ((Result.Leased) apply(new Command.Lease(queue, maxTasks, Integer.MAX_VALUE))).tasks();
  }

  void ack(Task task) {
    apply(new Command.Remove(task.queue(), task.id()));
  }

  /** Leases and acks all that is due, and advances the queue only when it asks for that. */
  List<Task> drain(String queue) {
    List<Task> all = new ArrayList<>();
    for (int steps = 0; queue(queue).deliverable() > 0 || wakeMicros(queue) <= now; steps++) {
      assertThat(steps).as("the steps of a drain").isLessThan(10_000);
      if (wakeMicros(queue) <= now) {
        apply(new Command.Advance(queue, 2));
      }
      List<Task> leased = lease(queue, 500);
      leased.forEach(this::ack);
      all.addAll(leased);
    }
    return all;
  }

  /** Runs a sweep of the queue "q" to its end, and returns how many tasks it took. */
  long sweep(Command.Sweep.Action action, String to, Runnable betweenSteps) {
    long total = 0;
    var step = new Result.Swept(0, -1, TaskCursor.START);
    for (int steps = 0; step.next() != null; steps++) {
      assertThat(steps).as("the steps of a sweep").isLessThan(10_000);
      step =
          (Result.Swept)
              apply(
                  new Command.Sweep(
                      "q",
                      action,
                      to,
                      TaskState.UNFINISHED,
                      TaskFilter.ALL,
                      step.bound(),
                      step.next()));
      total += step.tasks();
      betweenSteps.run();
    }
    return total;
  }

  static Map<String, List<TaskId>> byGroup(List<Task> tasks) {
    return tasks.stream()
        .filter(task -> !task.options().groupKey().isEmpty())
        .collect(
            Collectors.groupingBy(
                task -> task.options().groupKey(),
                Collectors.mapping(Task::id, Collectors.toList())));
  }
}
