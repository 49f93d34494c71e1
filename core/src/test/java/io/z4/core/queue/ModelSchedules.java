package io.z4.core.queue;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskId;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** The schedules of {@link QueueModel}. */
final class ModelSchedules {
  final Map<String, Schedule> byName = new TreeMap<>();
  private final QueueModel model;
  private long revisions;

  ModelSchedules(QueueModel model) {
    this.model = model;
  }

  Result apply(String name, ScheduleChange change) {
    Schedule old = byName.get(name);
    if (change instanceof ScheduleChange.Put put) {
      Schedule base =
          old == null
              ? new Schedule(
                  name,
                  put.rule(),
                  put.template(),
                  put.paused(),
                  0,
                  put.nextMicros(),
                  0,
                  "",
                  Schedule.Runs.NONE)
              : old;
      boolean sameTiming = base.rule().isTimedLike(put.rule());
      long next = sameTiming ? base.nextMicros() : put.nextMicros();

      return keep(
          new Schedule(
              name,
              put.rule(),
              put.template(),
              put.paused() || base.paused(),
              ++revisions,
              next,
              base.resumedMicros(),
              sameTiming && !put.paused() ? base.heldBack() : "",
              base.runs()),
          0);
    } else if (old == null) {
      return new Result.Missing();
    } else if (change instanceof ScheduleChange.Pause pause) {
      return keep(old.withPause(++revisions, pause.paused(), model.state.now), 0);
    } else if (change instanceof ScheduleChange.RunNow run) {
      return run(old, run.dedupKey().isEmpty() ? "" : name + "\n" + run.dedupKey());
    } else if (change instanceof ScheduleChange.Fire fire) {
      return fire.revision() == old.revision() ? fire(old, fire) : keep(old, 0);
    }
    byName.remove(name);
    return new Result.Removed(true);
  }

  private Result run(Schedule old, String dedupKey) {
    Result result = push(old, model.state.now, null, dedupKey);
    if (result instanceof Result.Duplicate same) {
      boolean isLast = same.first().equals(old.lastTask());
      return new Result.Scheduled(isLast ? old : old.withLast(0, same.first(), List.of()), 0);
    }
    return result instanceof Result.Pushed pushed
        ? keep(old.withLast(model.state.now, pushed.task().id(), awaited(old)), 1)
        : result;
  }

  private List<TaskId> awaited(Schedule schedule) {
    List<TaskId> ids = new ArrayList<>(schedule.runs().earlier());
    ids.add(schedule.lastTask());
    var queue = model.state.queue(schedule.template().queue());
    ids.removeIf(id -> queue.find(id).filter(task -> task.state.isPending()).isEmpty());
    return schedule.rule().skipsIfUnfinished() ? ids : List.of();
  }

  private Result fire(Schedule old, ScheduleChange.Fire fire) {
    Schedule schedule = old;
    int made = 0;
    for (long time : fire.times()) {
      Result result =
          awaited(schedule).isEmpty() ? push(old, time, Micros.toInstant(time), "") : null;
      if (result instanceof Result.Pushed pushed) {
        schedule = schedule.withLast(time, pushed.task().id(), List.of());
        made++;
      } else if (result instanceof Result.Exhausted) {
        long most = model.state.queue(old.template().queue()).setting(Setting.MAX_TASKS);
        String why = "the queue would pass its max_tasks of " + most;
        return keep(schedule.withNext(++revisions, time, why), made);
      }
    }
    return keep(schedule.withNext(++revisions, fire.nextMicros(), ""), made);
  }

  private Result push(Schedule schedule, long nominal, Instant time, String dedupKey) {
    Command.Push template = schedule.template();
    Map<String, String> metadata = new LinkedHashMap<>(template.body().metadata());
    metadata.put("z4-schedule", schedule.name());
    metadata.put("z4-schedule-time", Micros.toInstant(nominal).toString());
    return model.push(
        new Command.Push(
            template.queue(),
            Body.of(metadata, template.body().payload()),
            time,
            0,
            template.options().withDedupKey(dedupKey)));
  }

  private Result keep(Schedule schedule, int made) {
    byName.put(schedule.name(), schedule);
    return new Result.Scheduled(schedule, made);
  }
}
