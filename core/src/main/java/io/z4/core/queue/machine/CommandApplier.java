package io.z4.core.queue.machine;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.Counters;
import io.z4.core.queue.schema.TaskRecord;
import java.util.List;
import java.util.Locale;
import java.util.function.BiConsumer;
import java.util.function.BiFunction;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Finds what each command names, and hands it to its rule. */
final class CommandApplier implements Command.Handler<Result> {
  private static final Result DONE = new Result.Done();
  private static final Result MISSING = new Result.Missing();
  private static final Result NO_TASK =
      new Result.Refused(Result.Refused.Kind.NOT_FOUND, "the queue has no such task");

  private final MachineState state;
  private final Pushes pushes;
  private final QueueSettings settings;
  private final Schedules schedules;

  /** The key of the {@link Command.Keyed} that is being applied. */
  private @Nullable String key;

  CommandApplier(MachineState state, Schedules schedules) {
    this.state = state;
    this.schedules = schedules;
    pushes = new Pushes(state);
    settings = new QueueSettings(state);
  }

  /** A few blocked tasks follow at once, so that a small workflow needs no further entry. */
  Result apply(Command command) {
    Result result = command.accept(this);
    state.batch.settled +=
        state.stages.settle(state.limits.maxChangedPerStep() - state.batch.settled);
    return result;
  }

  long nowMicros() {
    return state.nowMicros();
  }

  @Override
  public Result push(Command.Push push) {
    return pushes.push(push);
  }

  @Override
  public Result pushAll(Command.PushAll all) {
    return pushes.pushAll(all.pushes());
  }

  @Override
  public Result keyed(Command.Keyed keyed) {
    key = keyed.key();
    Result result = keyed.command().accept(this);
    key = null;
    return result;
  }

  @Override
  public Result remove(Command.Remove remove) {
    return new Result.Removed(
        change(
                remove,
                task -> !task.state.isFinished(),
                (queue, task) ->
                    state.lifecycle.finish(
                        queue,
                        state.indexes.detach(queue, task),
                        TaskState.DONE,
                        TaskLifecycle.NO_RESULT))
            .equals(DONE));
  }

  @Override
  public Result delete(Command.Delete delete) {
    // Release 1's programs confirm an ack by deleting the task.
    return new Result.Removed(
        change(
                delete,
                task -> true,
                (queue, task) ->
                    state.lifecycle.discard(
                        queue,
                        state.indexes.detach(queue, task),
                        task.state == TaskState.LEASED ? Standing.DONE : Standing.CANCELLED))
            .equals(DONE));
  }

  @Override
  public Result lease(Command.Lease lease) {
    TaskQueue queue = state.queues.touch(lease.queue());
    if (queue == null) {
      return new Result.Leased(List.of());
    }
    return new Result.Leased(
        state.isVersion1()
            ? Version1Rules.lease(state, queue, lease)
            : Delivery.lease(state, queue, lease));
  }

  @Override
  public Result receive(Command.Receive receive) {
    return new Result.Leased(Delivery.receive(state, receive));
  }

  @Override
  public Result release(Command.Release release) {
    return change(
        release,
        task -> task.isLeasedAs(release.lease()),
        (queue, task) -> state.attempts.release(queue, task, release.countAttempt()));
  }

  @Override
  public Result unsend(Command.Unsend unsend) {
    return change(unsend, task -> task.isLeasedAs(unsend.lease()), state.attempts::unsend);
  }

  @Override
  public Result nack(Command.Nack nack) {
    var fail =
        new Command.Fail(
            nack.queue(),
            nack.id(),
            nack.lease(),
            nack.delayMicros(),
            nack.jitter(),
            nack.error(),
            false);
    return fail(fail).equals(DONE) ? DONE : MISSING;
  }

  @Override
  public Result extend(Command.Extend extend) {
    return change(
        extend,
        task -> task.isLeasedAs(extend.lease()),
        (queue, task) -> state.attempts.extend(queue, task, extend.micros(), 0, ""));
  }

  @Override
  public Result complete(Command.Complete complete) {
    TaskQueue queue = state.queues.touch(complete.queue());
    TaskRecord task = queue == null ? null : findAnywhere(queue, complete.id());
    if (queue == null || task == null) {
      return NO_TASK;
    }
    boolean isHere = task.queue == queue.record.number;
    boolean hasLapsed =
        task.state != TaskState.LEASED
            && task.lapsedLease != 0
            && task.lapsedLease == complete.lease();
    if ((isHere && task.isLeasedAs(complete.lease()))
        || (hasLapsed && (isHere || task.diedIn.equals(complete.queue())))) {
      return pushes.complete(queue, task, complete);
    }
    return isHere ? staleLease(task) : NO_TASK;
  }

  @Override
  public Result fail(Command.Fail fail) {
    return fenced(
        fail,
        fail.lease(),
        (queue, task) -> {
          state.attempts.fail(queue, task, fail);
          return DONE;
        });
  }

  @Override
  public Result giveBack(Command.GiveBack giveBack) {
    return fenced(
        giveBack,
        giveBack.lease(),
        (queue, task) -> {
          state.attempts.giveBack(queue, task, giveBack.delayMicros());
          return DONE;
        });
  }

  @Override
  public Result heartbeat(Command.Heartbeat heartbeat) {
    return fenced(
        heartbeat,
        heartbeat.lease(),
        (queue, task) -> {
          state.attempts.extend(
              queue, task, heartbeat.micros(), heartbeat.graceMicros(), heartbeat.progress());
          return new Result.Extended(task.cancelRequested);
        });
  }

  @Override
  public Result reschedule(Command.Reschedule reschedule) {
    return changeAndShow(
        reschedule,
        (queue, task) -> {
          boolean applies = task.state.isPending();
          if (applies) {
            state.attempts.reschedule(queue, task, reschedule.time());
          }
          return applies;
        });
  }

  @Override
  public Result cancel(Command.Cancel cancel) {
    return changeAndShow(
        cancel, (queue, task) -> !task.state.isFinished() && state.lifecycle.cancel(queue, task));
  }

  @Override
  public Result redrive(Command.Redrive redrive) {
    return withTask(
        redrive,
        MISSING,
        (queue, task) ->
            task.state == TaskState.DEAD && state.lifecycle.redrive(queue, task) ? DONE : MISSING);
  }

  @Override
  public Result sweep(Command.Sweep sweep) {
    return new SweepStep(state, sweep).apply();
  }

  @Override
  public Result advance(Command.Advance advance) {
    TaskQueue queue = state.queues.touch(advance.queue());
    if (queue != null) {
      state.timers.advance(queue, advance.maxTasks());
    }
    return DONE;
  }

  @Override
  public Result configure(Command.Configure configure) {
    return settings.configure(configure);
  }

  @Override
  public Result configureTenant(Command.ConfigureTenant configure) {
    return settings.configureTenant(configure);
  }

  @Override
  public Result drop(Command.Drop drop) {
    return settings.drop(drop);
  }

  @Override
  public Result cancelStage(Command.CancelStage cancel) {
    return state.stages.cancel(cancel);
  }

  @Override
  public Result settleStages(Command.SettleStages settle) {
    state.stages.forgetIdle(settle.maxTasks() - state.stages.settle(settle.maxTasks()));
    return DONE;
  }

  @Override
  public Result shedFinished(Command.ShedFinished shed) {
    return new Result.Swept(state.finished.shed(shed.maxTasks()), 0, null);
  }

  @Override
  public Result schedule(Command.ScheduleCommand command) {
    return schedules.apply(command.name(), command.change(), this);
  }

  @Override
  public Result takeOver(Command.TakeOver takeOver) {
    Counters counters = state.counters;
    counters.origin = takeOver.origin();
    counters.lastOrphanLease = counters.lastLease;
    counters.orphanDeadlineMicros = state.nowMicros() + takeOver.graceMicros();
    counters.takeOverMicros = state.isVersion1() ? 0 : state.nowMicros();
    for (TaskQueue queue : state.queues.after("")) {
      queue.record.orphans = queue.record.counts.leased - queue.record.received;
      state.batch.touched.add(queue);
    }
    state.watched.clear();
    return DONE;
  }

  @Override
  public Result mark(Command.Mark mark) {
    return DONE;
  }

  boolean isUnfinished(String queueName, TaskId id) {
    TaskQueue queue = state.queues.find(queueName);
    TaskRecord task = queue == null ? null : state.find(queue, id);
    return task != null && task.state.isPending();
  }

  private Result change(
      Command.OnTask command,
      Predicate<TaskRecord> applies,
      BiConsumer<TaskQueue, TaskRecord> change) {
    return withTask(
        command,
        MISSING,
        (queue, task) -> {
          if (!applies.test(task)) {
            return MISSING;
          }
          change.accept(queue, task);
          return DONE;
        });
  }

  /** The body is loaded first, since the change may remove it. */
  private Result changeAndShow(Command.OnTask command, BiPredicate<TaskQueue, TaskRecord> change) {
    return withTask(
        command,
        MISSING,
        (queue, task) -> {
          Task before = state.toTask(queue, task);
          boolean changed = change.test(queue, task);
          return new Result.Changed(
              task.toTask(queue.record.name, before.body(), before.history().result()), changed);
        });
  }

  private Result fenced(
      Command.OnTask command, long lease, BiFunction<TaskQueue, TaskRecord, Result> change) {
    return withTask(
        command,
        NO_TASK,
        (queue, task) -> task.isLeasedAs(lease) ? change.apply(queue, task) : staleLease(task));
  }

  private static Result staleLease(TaskRecord task) {
    String now =
        task.state == TaskState.LEASED
            ? "has another lease"
            : "is " + task.state.name().toLowerCase(Locale.ROOT);
    return new Result.Refused(
        Result.Refused.Kind.WRONG_STATE, "that is not the task's current lease; the task " + now);
  }

  private Result withTask(
      Command.OnTask command, Result ifMissing, BiFunction<TaskQueue, TaskRecord, Result> rule) {
    TaskQueue queue = state.queues.touch(command.queue());
    TaskRecord task = queue == null ? null : findAnywhere(queue, command.id());
    return queue == null || task == null || task.queue != queue.record.number
        ? ifMissing
        : rule.apply(queue, task);
  }

  private @Nullable TaskRecord findAnywhere(TaskQueue queue, TaskId id) {
    return key == null ? state.find(id) : state.keys.newest(queue, key);
  }
}
