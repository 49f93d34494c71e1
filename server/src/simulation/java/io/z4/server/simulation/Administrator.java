package io.z4.server.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.history.Event.Fate;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskState;
import io.z4.server.leader.QueueSweep;
import io.z4.server.routing.Router;
import java.util.ArrayDeque;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/** A client that sets up the queues and the schedule, and redrives and purges now and then. */
final class Administrator {
  static final int MAX_IN_FLIGHT = 4;

  /** Keeps the queues short, since the audits read all their tasks at each entry. */
  static final int MAX_TASKS = 30;

  static final long TICK_MICROS = 700_000;

  private static final String SCHEDULE = "tick";
  private static final String MORTAL = SimQueue.MORTAL.name();

  private final World world;
  private final Calls calls;

  /** What must be done, in this order. The first is tried until it is confirmed. */
  private final ArrayDeque<Calls.Rule<Result>> duties = new ArrayDeque<>();

  private boolean calling;

  Administrator(World world, Calls calls) {
    this.world = world;
    this.calls = calls;
    for (SimQueue queue : SimQueue.values()) {
      Command configure = new Command.Configure(queue.name(), settings(queue));
      duties.add((server, leadership) -> leadership.submit(configure));
    }
    duties.add((server, leadership) -> leadership.scheduler().change(SCHEDULE, tickFrom(server)));
  }

  private Map<Setting, Long> settings(SimQueue queue) {
    boolean bounded = queue == SimQueue.GROUPED || queue == SimQueue.MORTAL;
    return Map.of(
        Setting.ACK_DEADLINE_SECONDS,
        world.tuning.leaseSeconds(),
        Setting.MAX_IN_FLIGHT,
        (long) MAX_IN_FLIGHT,
        Setting.RETRY_MIN_MILLIS,
        100L,
        Setting.RETRY_MAX_MILLIS,
        1000L,
        Setting.MAX_TASKS,
        bounded ? MAX_TASKS : 0L,
        Setting.MAX_ATTEMPTS,
        queue == SimQueue.MORTAL ? world.random.nextLong(1, 3) : 0L);
  }

  private static ScheduleChange tickFrom(SimServer server) {
    Body body = Body.of(Map.of(), UTF_8.encode("tick "));
    return new ScheduleChange.Put(
        new Schedule.Rule("", "UTC", TICK_MICROS / 1000, Schedule.CatchUp.ALL, 1000, false),
        new Command.Push(SimQueue.TICKS.name(), body, null, 0),
        false,
        server.loop.nowMicros() + TICK_MICROS);
  }

  boolean isDone() {
    return duties.isEmpty();
  }

  void deleteSchedule() {
    duties.add(
        (server, leadership) ->
            leadership.scheduler().change(SCHEDULE, new ScheduleChange.Delete()));
  }

  /** Sweeps only while the queue has tasks, so that a drained cluster comes to rest. */
  void step() {
    if (calling) {
      return;
    } else if (!duties.isEmpty()) {
      call(duties.element(), result -> duties.remove());
    } else if (!world.ledger.tasks(MORTAL).isEmpty() && world.oneIn(100)) {
      if (world.oneIn(4)) {
        purge();
      } else {
        call((server, leadership) -> new QueueSweep(leadership, MORTAL).redrive(), tasks -> {});
      }
    }
  }

  private void purge() {
    List<Task> before = List.copyOf(world.ledger.tasks(MORTAL));
    call(
        (server, leadership) ->
            new QueueSweep(leadership, MORTAL).purge(EnumSet.allOf(TaskState.class)),
        tasks ->
            before.stream()
                .filter(task -> world.ledger.current(task) != null)
                .forEach(task -> world.violate(Ledger.content(task) + " has survived a purge")));
  }

  private <T> void call(Calls.Rule<T> rule, Consumer<T> confirmed) {
    calling = true;
    calls.call(
        Router.Policy.WRITE,
        rule,
        (call, result) -> {
          calling = false;
          if (call.fate() == Fate.CONFIRMED) {
            confirmed.accept(result);
          }
        });
  }
}
