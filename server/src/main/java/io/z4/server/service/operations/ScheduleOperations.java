package io.z4.server.service.operations;

import static io.z4.server.service.Operation.declare;

import com.google.protobuf.Empty;
import com.google.protobuf.UnsafeByteOperations;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.command.ScheduleChange;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.protocol.CatchUp;
import io.z4.protocol.ListSchedulesRequest;
import io.z4.protocol.OnConflict;
import io.z4.protocol.PauseScheduleRequest;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.ScheduleList;
import io.z4.protocol.ScheduleReference;
import io.z4.server.error.ServiceException;
import io.z4.server.schedule.CronExpression;
import io.z4.server.schedule.FiringTimes;
import io.z4.server.service.Operation;
import io.z4.server.service.Right;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;

/** The operations on schedules. */
final class ScheduleOperations {
  private static final long MIN_INTERVAL_MILLIS = 100;
  private static final long MAX_INTERVAL_MILLIS = Duration.ofDays(36_500).toMillis();
  private static final int DEFAULT_CATCH_UP_LIMIT = 100;
  private static final int MAX_CATCH_UP_LIMIT = 1000;
  private static final int MAX_TEXT_LENGTH = 255;

  /** This bounds what one catch-up pushes at once. */
  private static final long MAX_CATCH_UP_BYTES = 8 << 20;

  /** The heap that an answer with the largest template takes, as a message and as JSON. */
  private static final int SCHEDULE_BYTES = 192 << 10;

  static final List<Operation<?, ?>> ALL =
      List.of(
          declare(
                  "z4.Admin/PutSchedule",
                  io.z4.protocol.Schedule.class,
                  io.z4.protocol.Schedule.class,
                  Right.MANAGE,
                  "name",
                  "task.queue")
              .onLeader(ScheduleOperations::put),
          declare(
                  "z4.Admin/ListSchedules",
                  ListSchedulesRequest.class,
                  ScheduleList.class,
                  Right.READ)
              .repeatable()
              .answersUpTo(Operation.PAGE_BYTES)
              .onLeader(ScheduleOperations::list),
          declare(
                  "z4.Admin/PauseSchedule",
                  PauseScheduleRequest.class,
                  io.z4.protocol.Schedule.class,
                  Right.MANAGE,
                  "name")
              .answersUpTo(SCHEDULE_BYTES)
              .onLeader(
                  request ->
                      change(request.getName(), new ScheduleChange.Pause(request.getPaused()))),
          declare(
                  "z4.Admin/RunSchedule",
                  ScheduleReference.class,
                  io.z4.protocol.Schedule.class,
                  Right.MANAGE,
                  "name")
              .answersUpTo(SCHEDULE_BYTES)
              .onLeader(ScheduleOperations::run),
          declare(
                  "z4.Admin/DeleteSchedule",
                  ScheduleReference.class,
                  Empty.class,
                  Right.MANAGE,
                  "name")
              .onLeader(ScheduleOperations::delete));

  private ScheduleOperations() {}

  private static Operation.Rule<io.z4.protocol.Schedule> put(io.z4.protocol.Schedule request) {
    String name = Requests.name("name", request.getName());
    Command.Push template = template(request.getTask());
    Schedule.Rule rule;
    FiringTimes times;
    try {
      rule = rule(request, template);
      times = new FiringTimes(rule);
    } catch (IllegalArgumentException e) {
      throw ServiceException.invalid(String.valueOf(e.getMessage()));
    }
    return call -> {
      long nowMicros = call.peer().loop().nowMicros();
      long next = times.after(nowMicros, nowMicros);
      if (next == Micros.NEVER) {
        throw ServiceException.invalid("cron is \"" + rule.cron() + "\", which never fires");
      }
      // A peer of release 1 may yet lead a cluster of version 1, and must then read the rule.
      boolean respells = request.hasCron() && call.peer().raft().status().version() <= 1;
      Schedule.Rule stored =
          respells ? rule.withCron(new CronExpression(rule.cron()).forRelease1()) : rule;
      if (stored.cron().length() > MAX_TEXT_LENGTH) {
        throw ServiceException.failedPrecondition(
            "cron has no form that release 1 can read; run `z4t upgrade` first");
      }
      return change(name, new ScheduleChange.Put(stored, template, request.getPaused(), next))
          .run(call);
    };
  }

  private static Operation.Rule<io.z4.protocol.Schedule> run(ScheduleReference request) {
    String key = Requests.key("dedup_key", request.getDedupKey());
    return change(request.getName(), new ScheduleChange.RunNow(key));
  }

  private static Command.Push template(PushTaskRequest task) {
    if (task.getScheduleCase() != PushTaskRequest.ScheduleCase.SCHEDULE_NOT_SET
        || !task.getDedupKey().isEmpty()) {
      throw ServiceException.invalid("task must have no time, delay or dedup_key");
    } else if (!task.getStage().isEmpty() || task.getAfterCount() > 0 || task.getAfterFailures()) {
      throw ServiceException.invalid(
          "task must have no stage, after or after_failures, since a stage's name is for one run;"
              + " let the schedule's task push the stages");
    } else if (task.getSerializedSize() > Schedule.MAX_TEMPLATE_BYTES) {
      throw ServiceException.invalid(
          "task must be at most " + Schedule.MAX_TEMPLATE_BYTES + " bytes");
    }
    try {
      return Requests.push(task);
    } catch (ServiceException bad) {
      throw ServiceException.invalid("task." + bad.getMessage());
    }
  }

  private static Schedule.Rule rule(io.z4.protocol.Schedule request, Command.Push template) {
    long interval = request.getIntervalMillis();
    if (!request.hasCron() && (interval < MIN_INTERVAL_MILLIS || interval > MAX_INTERVAL_MILLIS)) {
      throw ServiceException.invalid(
          "give cron, or interval_millis from %d to %d"
              .formatted(MIN_INTERVAL_MILLIS, MAX_INTERVAL_MILLIS));
    } else if (request.getCron().length() > MAX_TEXT_LENGTH
        || request.getTimeZone().length() > MAX_TEXT_LENGTH) {
      throw ServiceException.invalid(
          "cron and time_zone must be at most " + MAX_TEXT_LENGTH + " characters");
    }
    int limit = request.getCatchUpLimit() == 0 ? DEFAULT_CATCH_UP_LIMIT : request.getCatchUpLimit();
    long most = Math.min(MAX_CATCH_UP_LIMIT, MAX_CATCH_UP_BYTES / template.weight());
    if (limit < 0 || limit > most) {
      throw ServiceException.invalid(
          "catch_up_limit is %d, and must be from 0 to %d for a task of this size"
              .formatted(limit, most));
    }
    Schedule.CatchUp catchUp =
        switch (request.getCatchUp()) {
          case CATCH_UP_UNSPECIFIED, CATCH_UP_ONE -> Schedule.CatchUp.ONE;
          case CATCH_UP_ALL -> Schedule.CatchUp.ALL;
          case CATCH_UP_NONE -> Schedule.CatchUp.NONE;
          case UNRECOGNIZED -> throw ServiceException.invalid("catch_up must be one of CatchUp");
        };
    String zone =
        FiringTimes.zoneName(
            request.getTimeZone().isBlank() ? "UTC" : request.getTimeZone().strip());
    return new Schedule.Rule(
        request.getCron(), zone, interval, catchUp, limit, request.getSkipIfUnfinished());
  }

  private static Operation.Rule<io.z4.protocol.Schedule> change(
      String name, ScheduleChange change) {
    Requests.name("name", name);
    return call ->
        call.leadership()
            .scheduler()
            .change(name, change)
            .map(
                result -> {
                  if (!(result instanceof Result.Scheduled scheduled)) {
                    throw ServiceException.notFound("there is no schedule with that name");
                  }
                  return describe(scheduled.schedule(), 3)
                      .setDuplicate(
                          change instanceof ScheduleChange.RunNow && scheduled.pushed() == 0)
                      .build();
                });
  }

  private static Operation.Rule<Empty> delete(ScheduleReference request) {
    String name = Requests.name("name", request.getName());
    return call ->
        call.leadership()
            .scheduler()
            .change(name, new ScheduleChange.Delete())
            .map(Empty.getDefaultInstance());
  }

  private static Operation.Rule<ScheduleList> list(ListSchedulesRequest request) {
    int size = Requests.pageSize(request.getPageSize(), 1000);
    String after = Requests.nameInPageToken(request.getPageToken());
    return call ->
        call.read(
                machine -> {
                  List<Schedule> page = machine.schedules(after, size);
                  String last = page.isEmpty() ? after : page.get(page.size() - 1).name();
                  return Map.entry(page, machine.schedules(last, 1).isEmpty() ? "" : last);
                })
            .map(
                page ->
                    ScheduleList.newBuilder()
                        .addAllSchedules(
                            page.getKey().stream()
                                .map(schedule -> describe(schedule, 1).build())
                                .toList())
                        .setNextPageToken(page.getValue())
                        .build());
  }

  private static io.z4.protocol.Schedule.Builder describe(Schedule schedule, int firings) {
    Schedule.Rule rule = schedule.rule();

    var reply =
        io.z4.protocol.Schedule.newBuilder()
            .setName(schedule.name())
            .setTimeZone(rule.zone())
            .setCatchUp(CatchUp.valueOf("CATCH_UP_" + rule.catchUp().name()))
            .setCatchUpLimit(rule.catchUpLimit())
            .setSkipIfUnfinished(rule.skipsIfUnfinished())
            .setPaused(schedule.paused())
            .setHeldBack(schedule.heldBack())
            .setTask(describe(schedule.template()));
    if (rule.intervalMillis() > 0) {
      reply.setIntervalMillis(rule.intervalMillis());
    } else {
      reply.setCron(rule.cron());
    }
    if (schedule.lastTask() != null) {
      reply.setLastTaskId(schedule.lastTask().toString());
    }
    if (schedule.lastMicros() != 0) {
      reply.setLastTime(Replies.time(Micros.toInstant(schedule.lastMicros())));
    }
    if (!schedule.paused()) {
      nextTimes(schedule, firings)
          .takeWhile(micros -> micros != Micros.NEVER)
          .forEach(micros -> reply.addNextTimes(Replies.time(Micros.toInstant(micros))));
    }
    return reply;
  }

  private static PushTaskRequest.Builder describe(Command.Push template) {
    PushOptions options = template.options();
    PushTaskRequest.Builder task =
        PushTaskRequest.newBuilder()
            .setQueue(template.queue())
            .putAllMetadata(template.body().metadata())
            .setPayload(UnsafeByteOperations.unsafeWrap(template.body().payload()))
            .setPriority(options.priority())
            .setGroupKey(options.groupKey())
            .setTtlSeconds(options.ttlSeconds())
            .setKey(options.key())
            .setTenant(options.tenant());
    if (options.replaces()) {
      task.setOnConflict(OnConflict.ON_CONFLICT_REPLACE);
    }
    return options.keepSeconds() == PushOptions.KEEP_UNSET
        ? task
        : task.setKeepSeconds(options.keepSeconds());
  }

  private static LongStream nextTimes(Schedule schedule, int firings) {
    if (firings == 1) {
      return LongStream.of(schedule.nextMicros());
    }
    FiringTimes times = new FiringTimes(schedule.rule());
    return LongStream.iterate(
            times.next(schedule.nextMicros(), schedule.resumedMicros()),
            micros -> times.after(micros, micros))
        .limit(firings);
  }
}
