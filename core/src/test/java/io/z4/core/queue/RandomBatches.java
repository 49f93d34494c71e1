package io.z4.core.queue;

import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/** Batches of every command, under a clock that stands still and jumps both ways. */
final class RandomBatches {
  static final List<String> QUEUES = List.of("a", "ab", "очередь");

  private final RandomGenerator random;
  private final QueueModel model;
  private long nowMicros = 1_800_000_000_000_000L;

  /** The commands name the tasks that {@code model} has at the time. */
  RandomBatches(RandomGenerator random, QueueModel model) {
    this.random = random;
    this.model = model;
  }

  Batch next() {
    nowMicros += oneOf(0, 1, 250_000, 250_000, 1_000_000, 3_000_000, -2_000_000);
    List<Command> commands = Stream.generate(this::command).limit(random.nextInt(8)).toList();
    return new Batch(random.nextLong(), nowMicros, commands);
  }

  private Command command() {
    String queue = QUEUES.get(random.nextInt(QUEUES.size()));
    List<Task> tasks = model.tasks(queue);
    int kind = random.nextInt(100);
    if (kind < 33 || tasks.isEmpty()) {
      return push(queue);
    }
    Task task = tasks.get(random.nextInt(tasks.size()));
    if (kind < 55) {
      return new Command.Remove(queue, task.id());
    } else if (kind < 57) {
      return new Command.Remove(oneOf("a", "unknown"), task.id());
    } else if (kind < 59) {
      return new Command.Remove(queue, new TaskId(task.id().sequence(), 7));
    } else if (kind < 75) {
      return new Command.Lease(queue, random.nextInt(6), oneOf(1, 2000, 1 << 20));
    } else if (kind < 85) {
      return new Command.Release(
          queue, task.id(), task.lease() + oneOf(0, 0, 1), oneOf(true, false));
    } else if (kind < 95) {
      return new Command.Advance(queue, oneOf(0, 1, 3, 1000));
    } else if (kind < 98) {
      Setting setting = oneOf(Setting.values());
      return new Command.Configure(queue, Map.of(setting, random.nextLong(1, 20)));
    }
    return new Command.TakeOver(random.nextLong() >>> 16, 4_000_000);
  }

  private Command push(String queue) {
    int size = random.nextInt(40) == 0 ? oneOf(65_535, 65_536, 140_000) : oneOf(0, 9, 1023, 1024);
    byte[] payload = new byte[size];
    random.nextBytes(payload);
    Body body = Body.of(oneOf(Map.of(), Map.of("key", "значение")), ByteBuffer.wrap(payload));
    long offset = random.nextLong(-4, 40) * 250_000;
    Instant near = Micros.toInstant(nowMicros + offset).plusNanos(oneOf(0, 999));
    Instant time =
        oneOf(
            null,
            null,
            null,
            near,
            near,
            Instant.parse("0001-01-01T00:00:00Z"),
            Micros.toInstant(Micros.LATEST));
    return new Command.Push(queue, body, time, oneOf(0L, offset));
  }

  @SafeVarargs
  private <T> T oneOf(T... choices) {
    return choices[random.nextInt(choices.length)];
  }
}
