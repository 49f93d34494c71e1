package io.z4.core.queue.machine;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.schema.Counters;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Applies changes to the table of schedules. No schedule is kept in memory. */
final class Schedules {
  /** A schedule waits for its last task and at most this many earlier ones, the oldest first. */
  private static final int MAX_EARLIER_TASKS = 100;

  private final Tables tables;
  private final Counters counters;
  private final int maxSchedules;

  /** The last sequence number before the current command, to count the tasks that it pushes. */
  private long sequenceBefore;

  Schedules(Tables tables, Counters counters, int maxSchedules) {
    this.tables = tables;
    this.counters = counters;
    this.maxSchedules = maxSchedules;
  }

  /** The first schedules whose names come after {@code after}; fewer if they are large. */
  List<Schedule> page(String after, int limit, int maxBytes) {
    List<Schedule> page = new ArrayList<>();
    int[] bytes = {0};
    tables.scan(
        Table.SCHEDULES,
        Keys.queue(after + "\0"),
        Keys.end(),
        (key, value) -> {
          page.add(Schedule.decode(key, value));
          bytes[0] += key.length + value.length;
          return page.size() < limit && bytes[0] < maxBytes;
        });
    return page;
  }

  Result apply(String name, ScheduleChange change, CommandApplier applier) {
    sequenceBefore = counters.lastSequence;
    byte[] key = Keys.queue(name);
    byte[] stored = tables.get(Table.SCHEDULES, key);
    Schedule old = stored == null ? null : Schedule.decode(key, stored);
    if (change instanceof ScheduleChange.Put put) {
      return put(name, put, old);
    } else if (old == null) {
      return new Result.Missing();
    } else if (change instanceof ScheduleChange.Pause pause) {
      return store(old.withPause(++counters.lastRevision, pause.paused(), applier.nowMicros()));
    } else if (change instanceof ScheduleChange.Fire fire) {
      return fire.revision() == old.revision()
          ? store(fire(old, fire, applier))
          : new Result.Scheduled(old, 0);
    } else if (change instanceof ScheduleChange.RunNow run) {
      return run(old, run.dedupKey(), applier);
    }
    tables.delete(Table.SCHEDULES, key);
    counters.schedules--;
    return new Result.Removed(true);
  }

  private Result put(String name, ScheduleChange.Put put, @Nullable Schedule old) {
    long revision = ++counters.lastRevision;
    if (old == null) {
      if (counters.schedules == maxSchedules) {
        return new Result.Exhausted("the cluster has its limit of " + maxSchedules + " schedules");
      }
      counters.schedules++;
    }
    boolean keepsTiming = old != null && put.rule().isTimedLike(old.rule());
    return store(
        new Schedule(
            name,
            put.rule(),
            put.template(),
            put.paused() || (old != null && old.paused()),
            revision,
            old != null && keepsTiming ? old.nextMicros() : put.nextMicros(),
            old == null ? 0 : old.resumedMicros(),
            old != null && keepsTiming && !put.paused() ? old.heldBack() : "",
            old == null ? Schedule.Runs.NONE : old.runs()));
  }

  /** The answer to a duplicate has the task that it repeats as the last one. */
  private Result run(Schedule schedule, String dedupKey, CommandApplier applier) {
    // No name has a line break, so each schedule has its own keys among those of the queue.
    String ownKey = dedupKey.isEmpty() ? "" : schedule.name() + "\n" + dedupKey;
    Result result = applier.push(taskOf(schedule, applier.nowMicros(), null, ownKey));
    if (result instanceof Result.Pushed pushed) {
      List<TaskId> earlier = counters.version == 1 ? List.of() : awaited(schedule, applier);
      return store(schedule.withLast(applier.nowMicros(), pushed.task().id(), earlier));
    } else if (result instanceof Result.Duplicate duplicate) {
      TaskId first = duplicate.first();
      return new Result.Scheduled(
          first.equals(schedule.lastTask()) ? schedule : schedule.withLast(0, first, List.of()), 0);
    }
    return result;
  }

  /**
   * Pushes a task for each firing. One that finds no room stays the next one. One that its key
   * rules out is skipped, since waiting might never help.
   */
  private Schedule fire(Schedule before, ScheduleChange.Fire fire, CommandApplier applier) {
    Schedule schedule = before;
    for (long micros : fire.times()) {
      if (!awaited(schedule, applier).isEmpty()) {
        break;
      }
      Result result = applier.push(taskOf(schedule, micros, Micros.toInstant(micros), ""));
      if (result instanceof Result.Pushed pushed) {
        schedule = schedule.withLast(micros, pushed.task().id(), List.of());
      } else if (result instanceof Result.Exhausted full) {
        String why = counters.version == 1 ? "" : full.reason();
        return schedule.withNext(++counters.lastRevision, micros, why);
      }
    }
    return schedule.withNext(++counters.lastRevision, fire.nextMicros(), "");
  }

  /** Returns the unfinished tasks for which the schedule skips its firings. */
  private static List<TaskId> awaited(Schedule schedule, CommandApplier applier) {
    if (!schedule.rule().skipsIfUnfinished()) {
      return List.of();
    }
    return Stream.concat(schedule.runs().earlier().stream(), Stream.ofNullable(schedule.lastTask()))
        .filter(id -> applier.isUnfinished(schedule.template().queue(), id))
        .limit(MAX_EARLIER_TASKS)
        .toList();
  }

  private static Command.Push taskOf(
      Schedule schedule, long nominalMicros, @Nullable Instant time, String dedupKey) {
    Command.Push template = schedule.template();
    Map<String, String> metadata = new LinkedHashMap<>(template.body().metadata());
    metadata.put(Schedule.NAME_KEY, schedule.name());
    metadata.put(Schedule.TIME_KEY, Micros.toInstant(nominalMicros).toString());
    Body body = Body.of(metadata, template.body().payload());
    PushOptions options = template.options();
    return new Command.Push(
        template.queue(),
        body,
        time,
        0,
        dedupKey.isEmpty() ? options : options.withDedupKey(dedupKey));
  }

  private Result store(Schedule schedule) {
    tables.put(Table.SCHEDULES, Keys.queue(schedule.name()), schedule.encode());
    return new Result.Scheduled(schedule, counters.lastSequence - sequenceBefore);
  }
}
