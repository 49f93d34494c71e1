package io.z4.core.queue;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import java.time.Instant;
import java.util.LinkedHashMap;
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
                  name, put.rule(), put.template(), put.paused(), 0, put.nextMicros(), 0, 0, null)
              : old;
      long next = base.rule().isTimedLike(put.rule()) ? base.nextMicros() : put.nextMicros();

      return keep(
          new Schedule(
              name,
              put.rule(),
              put.template(),
              put.paused() || base.paused(),
              ++revisions,
              next,
              base.resumedMicros(),
              base.lastMicros(),
              base.lastTask()),
          0);
    } else if (old == null) {
      return new Result.Missing();
    } else if (change instanceof ScheduleChange.Pause pause) {
      return keep(old.withPause(++revisions, pause.paused(), model.state.now), 0);
    } else if (change instanceof ScheduleChange.RunNow) {
      Result result = push(old, model.state.now, null);
      return result instanceof Result.Pushed pushed
          ? keep(old.withLast(model.state.now, pushed.task().id()), 1)
          : result;
    } else if (change instanceof ScheduleChange.Fire fire) {
      return fire.revision() == old.revision() ? fire(old, fire) : keep(old, 0);
    }
    byName.remove(name);
    return new Result.Removed(true);
  }

  private Result fire(Schedule old, ScheduleChange.Fire fire) {
    Schedule schedule = old;
    int made = 0;
    for (long time : fire.times()) {
      boolean unfinished =
          model
              .state
              .queue(old.template().queue())
              .find(schedule.lastTask())
              .filter(task -> task.state.isPending())
              .isPresent();
      Result result =
          unfinished && old.rule().skipsIfUnfinished()
              ? null
              : push(old, time, Micros.toInstant(time));
      if (result instanceof Result.Pushed pushed) {
        schedule = schedule.withLast(time, pushed.task().id());
        made++;
      } else if (result != null) {
        return keep(schedule.withNext(++revisions, time), made);
      }
    }
    return keep(schedule.withNext(++revisions, fire.nextMicros()), made);
  }

  private Result push(Schedule schedule, long nominal, Instant time) {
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
            template.options()));
  }

  private Result keep(Schedule schedule, int made) {
    byName.put(schedule.name(), schedule);
    return new Result.Scheduled(schedule, made);
  }
}
