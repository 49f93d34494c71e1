package io.z4.core.queue;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/** Batches of every command, under a clock that stands still and jumps both ways. */
public final class RandomBatches {
  static final List<String> QUEUES = List.of("a", "ab", "очередь");

  private final RandomGenerator random;
  private final QueueModel model;
  private long nowMicros = 1_800_000_000_000_000L;
  private boolean largeBodies;

  /** The commands name the tasks that {@code model} has at the time. */
  public RandomBatches(RandomGenerator random, QueueModel model) {
    this.random = random;
    this.model = model;
  }

  Batch next() {
    largeBodies = true;
    nowMicros += oneOf(0, 1, 250_000, 250_000, 1_000_000, 3_000_000, -2_000_000);
    List<Command> commands =
        Stream.generate(
                () ->
                    random.nextInt(50) == 0
                        ? new Command.TakeOver(random.nextLong() >>> 16, 4_000_000)
                        : command(QUEUES.get(random.nextInt(QUEUES.size())), nowMicros))
            .limit(random.nextInt(8))
            .toList();
    return new Batch(random.nextLong(), nowMicros, commands);
  }

  /** Any command that concerns only this queue. */
  public Command command(String queue, long micros) {
    nowMicros = micros;
    List<Task> tasks = model.tasks(queue);
    int kind = random.nextInt(100);
    if (kind < 24 || tasks.isEmpty()) {
      return push(queue);
    } else if (kind < 27) {
      return new Command.PushAll(
          Stream.generate(() -> push(queue)).limit(random.nextInt(4)).toList());
    } else if (kind < 45) {
      return new Command.Lease(queue, random.nextInt(6), oneOf(1, 2000, 1 << 20));
    } else if (kind < 52) {
      return new Command.Advance(queue, oneOf(0, 1, 3, 1000));
    } else if (kind < 58) {
      return configure(queue);
    } else if (kind < 63) {
      return schedule(queue);
    } else if (kind == 63) {
      Set<TaskState> states =
          oneOf(EnumSet.allOf(TaskState.class), Set.of(oneOf(TaskState.values())));
      return oneOf(
          new Command.Sweep(queue, random.nextBoolean(), states, -1, TaskCursor.START),
          new Command.Drop(queue, tasks.get(0).id().sequence()),
          new Command.Mark());
    }
    List<Task> leased = tasks.stream().filter(task -> task.lease() != 0).toList();
    List<Task> choice = kind < 82 && !leased.isEmpty() ? leased : tasks;
    return change(queue, choice.get(random.nextInt(choice.size())), kind);
  }

  private Command change(String queue, Task task, int kind) {
    long lease = task.lease() + oneOf(0, 0, 0, 1);
    if (kind < 68) {
      return new Command.Release(queue, task.id(), lease, oneOf(true, false));
    } else if (kind < 74) {
      return new Command.Nack(
          queue, task.id(), lease, oneOf(-1, 0, 500_000), random.nextInt(256), oneOf("", "ошибка"));
    } else if (kind < 77) {
      return new Command.Extend(queue, task.id(), lease, oneOf(0, 9_000_000));
    } else if (kind < 92) {
      return new Command.Remove(queue, task.id());
    } else if (kind < 93) {
      return oneOf(
          new Command.Remove("unknown", task.id()),
          new Command.Remove(queue, new TaskId(task.id().sequence(), 7)));
    }
    return kind < 97
        ? new Command.Reschedule(queue, task.id(), time())
        : new Command.Redrive(queue, task.id());
  }

  private Command configure(String queue) {
    Setting setting = Setting.values()[random.nextInt(Setting.KEEP_SECONDS.ordinal())];
    long value =
        switch (setting) {
          case ACK_DEADLINE_SECONDS -> random.nextLong(1, 20);
          case PAUSED -> oneOf(0, 0, 0, 1);
          case RATE_PER_SECOND -> Double.doubleToLongBits(oneOf(0.0, 0.0, 0.1, 2.5));
          case MAX_TASKS -> oneOf(0, 0, 5, 15);
          case RETRY_MIN_MILLIS, RETRY_MAX_MILLIS -> oneOf(0, 100, 5000);
          default -> random.nextLong(4);
        };
    return new Command.Configure(queue, Map.of(setting, value));
  }

  private Command schedule(String queue) {
    long revision =
        model.schedules().stream()
            .filter(known -> known.name().equals(queue))
            .mapToLong(Schedule::revision)
            .sum();
    var rule =
        new Schedule.Rule(
            "", "UTC", oneOf(100, 200), oneOf(Schedule.CatchUp.values()), 5, random.nextBoolean());
    var template =
        new Command.Push(
            queue,
            Body.of(Map.of("k", "v"), UTF_8.encode("tick")),
            null,
            0,
            new PushOptions("", 1, oneOf("", "g"), 0));
    var fire =
        new ScheduleChange.Fire(
            revision - oneOf(0, 0, 1), List.of(nowMicros - 9, nowMicros - 5), nowMicros + 9);
    return new Command.ScheduleCommand(
        queue,
        oneOf(
            new ScheduleChange.Put(rule, template, random.nextBoolean(), nowMicros),
            fire,
            fire,
            fire,
            new ScheduleChange.Pause(random.nextBoolean()),
            new ScheduleChange.RunNow(),
            oneOf(fire, new ScheduleChange.Delete())));
  }

  private Command.Push push(String queue) {
    int size =
        !largeBodies
            ? 9
            : random.nextInt(40) == 0 ? oneOf(65_535, 65_536, 140_000) : oneOf(0, 9, 1023, 1024);
    byte[] payload = new byte[size];
    random.nextBytes(payload);
    Body body = Body.of(oneOf(Map.of(), Map.of("key", "значение")), ByteBuffer.wrap(payload));
    PushOptions options =
        new PushOptions(
            oneOf("", "", "k", "kk"),
            oneOf(0, 0, -1000, 1, 1000),
            oneOf("", "g", "g", "gg"),
            oneOf(0, 0, 2, 30));
    return new Command.Push(
        queue,
        body,
        time(),
        oneOf(0L, 0L, random.nextLong(-4, 40) * 250_000),
        oneOf(PushOptions.NONE, options, options));
  }

  private Instant time() {
    Instant near =
        Micros.toInstant(nowMicros + random.nextLong(-4, 40) * 250_000).plusNanos(oneOf(0, 999));
    return oneOf(
        null,
        null,
        null,
        null,
        near,
        near,
        Instant.parse("0001-01-01T00:00:00Z"),
        Micros.toInstant(Micros.LATEST));
  }

  @SafeVarargs
  private <T> T oneOf(T... choices) {
    return choices[random.nextInt(choices.length)];
  }
}
