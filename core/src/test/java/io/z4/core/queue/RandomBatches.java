package io.z4.core.queue;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.model.TenantOverrides;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Batches of every command that a version has, under a clock that stands still and jumps both ways.
 */
public final class RandomBatches {
  static final List<String> QUEUES = List.of("a", "ab", "очередь");
  static final List<String> TENANTS = List.of("", "t", "tt", "жилец");
  private static final long DAY = 86_400_000_000L;
  private static final int RECENT_LEASES = 8;

  private final RandomGenerator random;
  private final List<String> queues;

  /** The latest leases that were seen, under which answers come late or twice. */
  private final List<Task> leases = new ArrayList<>();

  private long nowMicros = 1_800_000_000_000_000L;
  private boolean isVersion1;
  private boolean largeBodies;

  /** Stages get new names as the run goes on, since a cancelled member spoils one for good. */
  private int commands;

  /** The commands name no other queues than these. */
  public RandomBatches(RandomGenerator random, List<String> queues) {
    this.random = random;
    this.queues = queues;
  }

  /** The commands mostly name tasks that the machine has now. */
  Batch next(QueueMachine machine, int version) {
    largeBodies = true;
    nowMicros +=
        random.nextInt(300) == 0
            ? oneOf(DAY, 7 * DAY)
            : oneOf(
                0, 0, 0, 1, 250_000, 250_000, 1_000_000, oneOf(3_000_000, 3_000_000, -2_000_000));
    List<Command> batch =
        Stream.generate(
                () ->
                    random.nextInt(80) == 0
                        ? new Command.TakeOver(random.nextLong() >>> 16, 2_000_000)
                        : command(machine, version, nowMicros))
            .limit(random.nextInt(8))
            .toList();
    return new Batch(random.nextLong(), nowMicros, batch);
  }

  /** Any command but a take-over. */
  public Command command(QueueMachine machine, int version, long micros) {
    nowMicros = micros;
    isVersion1 = version == 1;
    commands++;
    String queue = anyOf(queues);
    List<Task> tasks =
        machine
            .tasks(queue, EnumSet.allOf(TaskState.class), TaskFilter.ALL, TaskCursor.START, 60)
            .tasks();
    List<Task> leased = tasks.stream().filter(task -> task.lease() != 0).toList();
    int kind = random.nextInt(100);
    if (tasks.isEmpty() || kind < 22) {
      return tasks.size() == 60
          ? sweep(queue)
          : oneOf(push(queue), push(queue), push(queue), new Command.PushAll(pushes(queue)));
    } else if (kind < 42) {
      return lease(queue);
    } else if (kind < 46) {
      return since2(
          new Command.Advance(queue, oneOf(0, 1, 3, 1000)),
          new Command.SettleStages(oneOf(1, 1000)));
    } else if (kind < 53) {
      return since2(configure(queue), oneOf(configure(queue), configureTenant(queue)));
    } else if (kind < 56) {
      return schedule(machine, queue);
    } else if (kind < 60) {
      Command rare =
          oneOf(
              new Command.Drop(queue, oneOf(tasks.get(0).id().sequence(), Long.MAX_VALUE)),
              new Command.Mark());
      return oneOf(
          sweep(queue),
          sweep(queue),
          since2(
              rare,
              oneOf(
                  new Command.CancelStage(stage(), -1, TaskCursor.START),
                  new Command.ShedFinished(oneOf(1, 20)))));
    } else if (kind < 85 && !leased.isEmpty()) {
      leases.add(anyOf(leased));
      leases.subList(0, Math.max(0, leases.size() - RECENT_LEASES)).clear();
      return answer(leases.get(leases.size() - 1));
    } else if (kind < 88 && !leases.isEmpty()) {
      Task earlier = anyOf(leases);
      return since2(answer(earlier), complete(earlier, earlier.lease()));
    }
    return change(anyOf(leased.isEmpty() || random.nextInt(4) > 0 ? tasks : leased));
  }

  /** The names that stages may have had so far. */
  List<String> stages() {
    return IntStream.range(0, commands / 60 + 4).mapToObj(number -> "stage " + number).toList();
  }

  private String stage() {
    return "stage " + (commands / 60 + random.nextInt(4));
  }

  private Command lease(String queue) {
    int maxBytes = oneOf(1, 2000, ModelDelivery.AMPLE_BYTES, ModelDelivery.AMPLE_BYTES);
    var terms =
        new LeaseTerms(
            oneOf(0, 500_000, 20_000_000),
            oneOf(0L, 1_000_000L, 5_000_000L, LeaseTerms.NO_STREAM),
            oneOf("", "worker"));
    List<String> names =
        Stream.of(queue, oneOf(queue, anyOf(queues)), anyOf(queues)).distinct().toList();
    return since2(
        new Command.Lease(queue, random.nextInt(6), maxBytes),
        new Command.Receive(names, random.nextBoolean(), random.nextInt(1, 8), maxBytes, terms));
  }

  private Command answer(Task task) {
    String queue = task.queue();
    TaskId id = task.id();
    long lease = task.lease() + (random.nextInt(10) == 0 ? 1 : 0);
    long delay = oneOf(-1, 0, 500_000);
    String error = oneOf("", "ошибка");
    return byIdOrKey(
        task,
        switch (random.nextInt(7)) {
          case 0, 1 ->
              since2(
                  new Command.Release(queue, id, lease, random.nextBoolean()),
                  oneOf(
                      new Command.Unsend(queue, id, lease),
                      new Command.GiveBack(queue, id, lease, Math.max(0, delay))));
          case 2, 3 ->
              since2(
                  new Command.Nack(queue, id, lease, delay, random.nextInt(256), error),
                  new Command.Fail(
                      queue, id, lease, delay, random.nextInt(256), error, random.nextBoolean()));
          case 4 ->
              since2(
                  new Command.Extend(queue, id, lease, oneOf(0, 9_000_000)),
                  new Command.Heartbeat(
                      queue,
                      id,
                      lease,
                      oneOf(-1, 0, 9_000_000),
                      oneOf(-1L, -1L, 5_000_000L, LeaseTerms.NO_STREAM),
                      oneOf("", "half")));
          default -> since2(new Command.Remove(queue, id), complete(task, lease));
        });
  }

  private Command.OnTask complete(Task task, long lease) {
    return new Command.Complete(
        task.queue(),
        task.id(),
        lease,
        oneOf(ByteBuffer.allocate(0), payload()),
        oneOf(List.of(), pushes(task.queue())));
  }

  private Command change(Task task) {
    String queue = random.nextInt(20) == 0 ? oneOf("unknown", anyOf(queues)) : task.queue();
    TaskId id = random.nextInt(20) == 0 ? new TaskId(task.id().sequence(), 7) : task.id();
    return byIdOrKey(
        task,
        switch (random.nextInt(5)) {
          case 0, 1 -> since2(new Command.Remove(queue, id), new Command.Delete(queue, id));
          case 2 -> new Command.Reschedule(queue, id, time());
          case 3 ->
              since2(new Command.Reschedule(queue, id, time()), new Command.Cancel(queue, id));
          default -> new Command.Redrive(queue, id);
        });
  }

  private Command byIdOrKey(Task task, Command.OnTask command) {
    String key = task.options().key();
    return key.isEmpty() || random.nextInt(4) > 0 ? command : new Command.Keyed(key, command);
  }

  private Command sweep(String queue) {
    Set<TaskState> known =
        isVersion1
            ? EnumSet.range(TaskState.READY, TaskState.DEAD)
            : EnumSet.allOf(TaskState.class);
    Set<TaskState> states = oneOf(known, Set.of(anyOf(List.copyOf(known))));
    var filter =
        new TaskFilter(
            oneOf(null, null, anyOf(TENANTS)),
            rarely("", stage()),
            rarely("", "g"),
            rarely(Map.of(), Map.of("key", "значение")),
            rarely("", "ack"),
            rarely("", "a"));
    var action =
        since2(
            oneOf(Command.Sweep.Action.PURGE, Command.Sweep.Action.REDRIVE),
            oneOf(Command.Sweep.Action.MOVE, Command.Sweep.Action.REDRIVE));
    return new Command.Sweep(
        queue,
        action,
        action == Command.Sweep.Action.MOVE ? anyOf(queues) : "",
        states,
        since2(TaskFilter.ALL, filter),
        -1,
        TaskCursor.START);
  }

  private Command configure(String queue) {
    Setting setting =
        anyOf(
            Stream.of(Setting.values())
                .filter(each -> !isVersion1 || each.code < Setting.KEEP_SECONDS.code)
                .toList());
    long value =
        switch (setting) {
          case ACK_DEADLINE_SECONDS -> random.nextLong(1, 10);
          case PAUSED -> oneOf(0, 0, 0, 1);
          case RATE_PER_SECOND, TENANT_RATE_PER_SECOND -> Double.doubleToLongBits(rate());
          case MAX_TASKS, MAX_LEASED -> oneOf(0, 0, 5, 15);
          case RETRY_MIN_MILLIS, RETRY_MAX_MILLIS -> oneOf(0, 100, 5000);
          default -> random.nextLong(4);
        };
    return isVersion1
        ? new Command.Configure(queue, Map.of(setting, value))
        : new Command.Configure(
            queue,
            Map.of(setting, value),
            rarely(Set.of(), Set.of(oneOf(Setting.values()))),
            rarely(null, oneOf("", anyOf(queues), anyOf(queues))));
  }

  private Command configureTenant(String queue) {
    var changes =
        new TenantOverrides(
            oneOf(null, 1, 3),
            rarely(null, random.nextBoolean()),
            rarely(null, random.nextLong(3)),
            rarely(null, rate()));
    return new Command.ConfigureTenant(queue, anyOf(TENANTS), random.nextBoolean(), changes);
  }

  private double rate() {
    return oneOf(0.0, 0.0, 0.1, 2.5);
  }

  private Command schedule(QueueMachine machine, String queue) {
    long revision =
        machine.schedules("", 100).stream()
            .filter(known -> known.name().equals(queue))
            .mapToLong(Schedule::revision)
            .sum();
    var rule =
        new Schedule.Rule(
            "", "UTC", oneOf(100, 200), oneOf(Schedule.CatchUp.values()), 5, random.nextBoolean());
    var template =
        new Command.Push(
            queue,
            Body.of(Map.of("k", "v"), StandardCharsets.UTF_8.encode("tick")),
            null,
            0,
            isVersion1 || random.nextBoolean()
                ? new PushOptions("", 1, oneOf("", "g"), 0)
                : new PushOptions(
                    "",
                    1,
                    "",
                    0,
                    "k",
                    random.nextBoolean(),
                    1,
                    anyOf(TENANTS),
                    "",
                    List.of(),
                    false));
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
            new ScheduleChange.RunNow(isVersion1 ? "" : oneOf("", "", "once")),
            oneOf(fire, new ScheduleChange.Delete())));
  }

  private List<Command.Push> pushes(String queue) {
    return Stream.generate(() -> push(rarely(queue, anyOf(queues))))
        .limit(random.nextInt(5))
        .toList();
  }

  private Command.Push push(String queue) {
    Body body = Body.of(oneOf(Map.of(), Map.of("key", "значение")), payload());
    return new Command.Push(
        queue,
        body,
        time(),
        rarely(0L, random.nextLong(-4, 40) * 250_000),
        rarely(options(), PushOptions.NONE));
  }

  private PushOptions options() {
    String key = since2("", oneOf("k", "kk"));
    List<String> after =
        since2(
            List.of(),
            oneOf(List.of(), Stream.of(stage(), stage()).limit(oneOf(1, 2)).distinct().toList()));
    return new PushOptions(
        rarely("", oneOf("k", "kk")),
        oneOf(0, 0, oneOf(-1000, 1, 1000)),
        oneOf("", "", "g", "gg"),
        oneOf(0, 0, 2, 30),
        key,
        !key.isEmpty() && random.nextInt(4) > 0,
        since2(PushOptions.KEEP_UNSET, oneOf(0L, 2L, 30L)),
        isVersion1 ? "" : anyOf(TENANTS),
        since2("", stage()),
        after,
        !after.isEmpty() && random.nextBoolean());
  }

  private ByteBuffer payload() {
    byte[] payload =
        new byte
            [!largeBodies
                ? 9
                : random.nextInt(150) == 0
                    ? oneOf(65_535, 65_536, 140_000)
                    : oneOf(0, 9, 9, oneOf(1023, 1024))];
    random.nextBytes(payload);
    return ByteBuffer.wrap(payload);
  }

  private Instant time() {
    Instant near =
        Micros.toInstant(nowMicros + random.nextLong(-4, 20) * 250_000).plusNanos(oneOf(0, 999));
    return oneOf(
        null,
        null,
        rarely(
            near, oneOf(Instant.parse("0001-01-01T00:00:00Z"), Micros.toInstant(Micros.LATEST))));
  }

  /** Returns the second half of the time, unless the version is 1. */
  private <T> T since2(T always, T newer) {
    return isVersion1 || random.nextBoolean() ? always : newer;
  }

  private <T> T rarely(T usual, T rare) {
    return random.nextInt(6) == 0 ? rare : usual;
  }

  private <T> T anyOf(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }

  @SafeVarargs
  private <T> T oneOf(T... choices) {
    return choices[random.nextInt(choices.length)];
  }
}
