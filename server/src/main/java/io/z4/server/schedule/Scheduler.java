package io.z4.server.schedule;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.model.Micros;
import io.z4.server.delivery.CommandQueue;
import io.z4.server.delivery.LeaderParts;
import io.z4.server.loop.WakeTimer;
import io.z4.server.metrics.Meters;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeSet;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Fires the schedules that are due, in rounds of bounded size. A firing names the revision that it
 * was planned for, so one that is stale, or comes twice, does nothing.
 */
public final class Scheduler {
  private static final Logger LOG = LoggerFactory.getLogger(Scheduler.class);
  private static final int MAX_TASKS_PER_ROUND = 500;
  private static final int MAX_BYTES_PER_ROUND = 1 << 20;
  private static final long MAX_PLANNING_NANOS = 10_000_000;
  private static final int MAX_CACHED_RULES = 1000;

  /** How long a firing waits after its queue or the disk had no room. */
  private static final long RETRY_MICROS = 5_000_000;

  /** A schedule without its template. */
  private record Plan(
      String name,
      Schedule.Rule rule,
      int taskBytes,
      long revision,
      long nextMicros,
      long resumedMicros,
      long wakeMicros) {
    static Plan of(Schedule schedule, long notBeforeMicros) {
      long wake =
          schedule.paused() ? Micros.NEVER : Math.max(notBeforeMicros, schedule.nextMicros());
      return new Plan(
          schedule.name(),
          schedule.rule(),
          schedule.template().weight(),
          schedule.revision(),
          schedule.nextMicros(),
          schedule.resumedMicros(),
          wake);
    }
  }

  private final LeaderParts parts;
  private final CommandQueue commands;
  private final WakeTimer timer;
  private final Map<String, Plan> plans = new HashMap<>();
  private final NavigableSet<Plan> byTime =
      new TreeSet<>(Comparator.comparingLong(Plan::wakeMicros).thenComparing(Plan::name));
  private final Map<Schedule.Rule, FiringTimes> timesByRule = new HashMap<>();
  private int firing;

  public Scheduler(LeaderParts parts, CommandQueue commands) {
    this.parts = parts;
    this.commands = commands;
    timer = new WakeTimer(parts.loop(), this::fireDue);
  }

  /** Reads the schedules whose names come after {@code after}, a page at a time. */
  public void load(String after) {
    parts
        .readLocally(machine -> machine.schedules(after, 1000))
        .onSuccess(
            page -> {
              page.forEach(schedule -> plan(Plan.of(schedule, 0)));
              if (!page.isEmpty()) {
                load(page.get(page.size() - 1).name());
              }
            });
  }

  /** Throws if the change may add to a disk that is nearly full. */
  public Future<Result> change(String name, ScheduleChange change) {
    if (change instanceof ScheduleChange.RunNow || change instanceof ScheduleChange.Put) {
      parts.requireDiskSpace();
    }
    return commands
        .submit(new Command.ScheduleCommand(name, change))
        .andThen(
            (result, failure) -> {
              if (failure == null) {
                changed(name, change, result);
              }
            });
  }

  public void stop() {
    timer.stop();
  }

  private void changed(String name, ScheduleChange change, Result result) {
    if (result instanceof Result.Missing || result instanceof Result.Removed) {
      forget(name);
    }
    if (!(result instanceof Result.Scheduled scheduled)) {
      return;
    }
    Schedule schedule = scheduled.schedule();
    if (scheduled.pushed() > 0) {
      parts.meters().count(Meters.Flow.SCHEDULE, schedule.template().queue(), scheduled.pushed());
    }
    boolean heldUp =
        change instanceof ScheduleChange.Fire fire && fire.times().contains(schedule.nextMicros());
    plan(Plan.of(schedule, heldUp ? parts.loop().nowMicros() + RETRY_MICROS : 0));
  }

  private void plan(Plan plan) {
    Plan known = plans.get(plan.name);
    if (known == null || known.revision <= plan.revision) {
      forget(plan.name);
      plans.put(plan.name, plan);
      byTime.add(plan);
      arm();
    }
  }

  private void forget(String name) {
    Plan plan = plans.remove(name);
    if (plan != null) {
      byTime.remove(plan);
    }
  }

  private void arm() {
    if (firing == 0 && !byTime.isEmpty()) {
      timer.wakeBy(byTime.first().wakeMicros);
    }
  }

  private void fireDue(long nowMicros) {
    if (parts.diskIsLow().getAsBoolean()) {
      timer.wakeBy(nowMicros + RETRY_MICROS);
      return;
    }
    long startNanos = parts.loop().nanoTime();
    int tasks = 0;
    long bytes = 0;
    while (!byTime.isEmpty()
        && byTime.first().wakeMicros < nowMicros
        && tasks < MAX_TASKS_PER_ROUND
        && bytes < MAX_BYTES_PER_ROUND
        && parts.loop().nanoTime() - startNanos < MAX_PLANNING_NANOS) {
      Plan plan = requireNonNull(byTime.pollFirst());
      int fired = fire(plan, nowMicros);
      tasks += Math.max(1, fired);
      bytes += (long) fired * plan.taskBytes;
    }
    arm();
  }

  /** Returns how many tasks it asks for. */
  private int fire(Plan plan, long nowMicros) {
    if (timesByRule.size() >= MAX_CACHED_RULES) {
      timesByRule.clear();
    }
    FiringTimes times;
    try {
      times = timesByRule.computeIfAbsent(plan.rule, FiringTimes::new);
    } catch (IllegalArgumentException e) {
      LOG.error("The schedule {} cannot fire while this peer leads: {}", plan.name, e.getMessage());
      return 0;
    }
    ScheduleChange.Fire fire =
        times.fire(plan.revision, times.next(plan.nextMicros, plan.resumedMicros), nowMicros);
    firing++;
    change(plan.name, fire)
        .onComplete(
            done -> {
              firing--;
              arm();
            });
    return fire.times().size();
  }
}
