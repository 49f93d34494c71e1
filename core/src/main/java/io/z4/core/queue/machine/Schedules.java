package io.z4.core.queue.machine;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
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
import org.jspecify.annotations.Nullable;

/** Applies changes to the table of schedules. No schedule is kept in memory. */
final class Schedules {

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
    } else if (change instanceof ScheduleChange.RunNow) {
      Result result = applier.push(taskOf(old, applier.nowMicros(), null));
      return result instanceof Result.Pushed pushed
          ? store(old.withLast(applier.nowMicros(), pushed.task().id()))
          : result;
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
    return store(
        new Schedule(
            name,
            put.rule(),
            put.template(),
            put.paused() || (old != null && old.paused()),
            revision,
            old != null && put.rule().isTimedLike(old.rule()) ? old.nextMicros() : put.nextMicros(),
            old == null ? 0 : old.resumedMicros(),
            old == null ? 0 : old.lastMicros(),
            old == null ? null : old.lastTask()));
  }

  /** Pushes a task for each firing. A firing that a full queue refuses stays the next one. */
  private Schedule fire(Schedule before, ScheduleChange.Fire fire, CommandApplier applier) {
    Schedule schedule = before;
    for (long micros : fire.times()) {
      TaskId last = schedule.lastTask();
      if (schedule.rule().skipsIfUnfinished()
          && last != null
          && applier.isUnfinished(schedule.template().queue(), last)) {
        continue;
      }
      if (!(applier.push(taskOf(schedule, micros, Micros.toInstant(micros)))
          instanceof Result.Pushed pushed)) {
        return schedule.withNext(++counters.lastRevision, micros);
      }
      schedule = schedule.withLast(micros, pushed.task().id());
    }
    return schedule.withNext(++counters.lastRevision, fire.nextMicros());
  }

  private static Command.Push taskOf(
      Schedule schedule, long nominalMicros, @Nullable Instant time) {
    Command.Push template = schedule.template();
    Map<String, String> metadata = new LinkedHashMap<>(template.body().metadata());
    metadata.put(Schedule.NAME_KEY, schedule.name());
    metadata.put(Schedule.TIME_KEY, Micros.toInstant(nominalMicros).toString());
    Body body = Body.of(metadata, template.body().payload());
    return new Command.Push(template.queue(), body, time, 0, template.options());
  }

  private Result store(Schedule schedule) {
    tables.put(Table.SCHEDULES, Keys.queue(schedule.name()), schedule.encode());
    return new Result.Scheduled(schedule, counters.lastSequence - sequenceBefore);
  }
}
