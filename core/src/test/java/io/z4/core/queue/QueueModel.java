package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskState;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Predicate;

/**
 * The rules of version 2, written again as plainly as can be: lists, searched from end to end. It
 * is for a few tasks at a time, and for timers that are on time. It gives no reasons and no bounds
 * of sweeps. A command that leases must be alone in its batch.
 */
final class QueueModel implements Command.Handler<Result> {
  private static final Result DONE = new Result.Done();
  private static final Result MISSING = new Result.Missing();
  private static final Result NOT_FOUND = new Result.Refused(Result.Refused.Kind.NOT_FOUND, "");
  private static final Result STALE = new Result.Refused(Result.Refused.Kind.WRONG_STATE, "");

  final ModelState state = new ModelState();
  final ModelTimers timers = new ModelTimers(state);
  final ModelSchedules schedules = new ModelSchedules(this);
  final ModelDelivery delivery = new ModelDelivery(state);
  private final ModelPushes pushes = new ModelPushes(state);
  private final ModelSettings settings = new ModelSettings(state);

  /** What the machine has done, for where the rules leave it a choice. */
  private Outcome outcome;

  private Result answer;

  /** The key by which the present command names its task, or null. */
  private String key;

  List<Result> apply(Batch batch, Outcome ofMachine) {
    outcome = ofMachine;
    state.endedTasks.clear();
    state.endedLeases.clear();
    state.cancelRequests.clear();
    timers.setClock(batch.nowMicros());
    List<Result> results = new ArrayList<>();
    for (Command command : batch.commands()) {
      answer = outcome.results().get(results.size());
      key = null;
      state.stages.noteWaiting();
      results.add(command.accept(this));
      state.stages.settle();
      delivery.noteContenders();
    }
    return results;
  }

  /** Leaves out of a machine's result what the model does not give. */
  static Result plain(Result result) {
    if (result instanceof Result.Refused refused) {
      return new Result.Refused(refused.kind(), "");
    } else if (result instanceof Result.Swept swept) {
      return new Result.Swept(swept.tasks(), 0, swept.next());
    }
    return result instanceof Result.Exhausted ? new Result.Exhausted("") : result;
  }

  @Override
  public Result push(Command.Push push) {
    Result result = pushes.pushAll(List.of(push));
    return result instanceof Result.PushedAll all ? all.results().get(0) : result;
  }

  @Override
  public Result pushAll(Command.PushAll all) {
    return pushes.pushAll(all.pushes());
  }

  @Override
  public Result keyed(Command.Keyed keyed) {
    key = keyed.key();
    return keyed.command().accept(this);
  }

  @Override
  public Result remove(Command.Remove remove) {
    Optional<ModelTask> task = find(remove).filter(found -> !found.state.isFinished());
    task.ifPresent(found -> state.finish(found, TaskState.DONE));
    return new Result.Removed(task.isPresent());
  }

  @Override
  public Result delete(Command.Delete delete) {
    Optional<ModelTask> task = find(delete);
    task.ifPresent(
        found -> state.remove(found, found.lease == null ? TaskState.CANCELLED : TaskState.DONE));
    return new Result.Removed(task.isPresent());
  }

  @Override
  public Result lease(Command.Lease lease) {
    return deliver(
        new Command.Receive(
            List.of(lease.queue()), true, lease.maxTasks(), lease.maxBytes(), LeaseTerms.DEFAULT),
        1);
  }

  @Override
  public Result receive(Command.Receive receive) {
    return deliver(receive, 0);
  }

  /** This many of the last tasks may pass the limit of size, as may a task that comes alone. */
  private Result deliver(Command.Receive receive, int beyondLimit) {
    List<Task> chosen = ((Result.Leased) answer).tasks();
    if (chosen.size() > 1) {
      assertThat(
              chosen.stream()
                  .limit(chosen.size() - beyondLimit)
                  .mapToInt(task -> task.body().size())
                  .sum())
          .isLessThanOrEqualTo(receive.maxBytes());
    }
    return delivery.follow(
        receive, chosen, outcome.endedTasks().stream().map(Outcome.EndedTask::id).toList());
  }

  @Override
  public Result release(Command.Release release) {
    return doneOrMissing(
        fenced(
            release,
            release.lease(),
            task -> state.lapse(task, release.countAttempt() ? ModelState.UNACKED : null)));
  }

  @Override
  public Result unsend(Command.Unsend unsend) {
    return doneOrMissing(
        fenced(
            unsend,
            unsend.lease(),
            task -> {
              task.setAttempt(task.attempt - 1);
              if (state.livesOn(task)) {
                state.putBack(task);
              }
            }));
  }

  @Override
  public Result nack(Command.Nack nack) {
    return doneOrMissing(
        fail(
            new Command.Fail(
                nack.queue(),
                nack.id(),
                nack.lease(),
                nack.delayMicros(),
                nack.jitter(),
                nack.error(),
                false)));
  }

  @Override
  public Result extend(Command.Extend extend) {
    return doneOrMissing(
        fenced(extend, extend.lease(), task -> state.grant(task, extend.micros(), 0)));
  }

  @Override
  public Result complete(Command.Complete complete) {
    Predicate<ModelTask> isLate =
        task -> task.lease == null && task.lapsedLease != 0 && task.lapsedLease == complete.lease();
    Optional<ModelTask> deadLetter =
        state
            .tasks(
                task ->
                    key == null
                        && task.id.equals(complete.id())
                        && task.diedIn.equals(complete.queue()))
            .stream()
            .filter(isLate.and(task -> state.queues.containsKey(task.diedIn)))
            .findAny();
    return find(complete)
        .or(() -> deadLetter)
        .map(
            task ->
                task.isLeasedAs(complete.lease()) || isLate.test(task)
                    ? pushes.complete(task, complete)
                    : STALE)
        .orElse(NOT_FOUND);
  }

  @Override
  public Result fail(Command.Fail fail) {
    return fenced(
        fail,
        fail.lease(),
        task -> {
          task.error = fail.error().isEmpty() ? task.error : fail.error();
          long delay =
              fail.delayMicros() >= 0
                  ? fail.delayMicros()
                  : Setting.backOffMicros(task.queue.settings, task.attempt, fail.jitter());
          if (!state.endAttempt(task, fail.error())) {
            return;
          } else if (fail.permanent() || task.isOutOfAttempts()) {
            state.kill(task, "");
          } else if (delay == 0) {
            state.makeReady(task);
          } else {
            state.setTime(task, Micros.toInstant(state.now + delay));
          }
        });
  }

  @Override
  public Result giveBack(Command.GiveBack giveBack) {
    return fenced(
        giveBack,
        giveBack.lease(),
        task -> {
          if (!state.endAttempt(task, null)) {
            return;
          } else if (giveBack.delayMicros() == 0 || task.isOutOfAttempts()) {
            state.putBack(task);
          } else {
            state.setTime(task, Micros.toInstant(state.now + giveBack.delayMicros()));
          }
        });
  }

  @Override
  public Result heartbeat(Command.Heartbeat heartbeat) {
    Result result =
        fenced(
            heartbeat,
            heartbeat.lease(),
            task -> {
              task.progress = heartbeat.progress().isEmpty() ? task.progress : heartbeat.progress();
              state.grant(
                  task,
                  heartbeat.micros(),
                  heartbeat.graceMicros() < 0 ? task.lease.grace : heartbeat.graceMicros());
            });
    return result.equals(DONE)
        ? new Result.Extended(find(heartbeat).orElseThrow().cancelRequested)
        : result;
  }

  @Override
  public Result reschedule(Command.Reschedule reschedule) {
    return changeAndShow(
        reschedule,
        task -> {
          boolean isPending = task.state.isPending();
          if (isPending
              && (task.lease == null || state.endAttempt(task, "the task was rescheduled"))) {
            task.lapsedLease = 0;
            task.joined = task.queue.waitsInGroup(task) ? 0 : task.joined;
            if (task.isOutOfAttempts()) {
              state.giveAttemptBack(task, task.queue.setting(Setting.MAX_ATTEMPTS));
            }
            if (task.state == TaskState.BLOCKED) {
              task.time = reschedule.time();
            } else {
              state.setTime(
                  task,
                  Objects.requireNonNullElse(reschedule.time(), Micros.toInstant(state.now - 1)));
            }
          }
          return isPending;
        });
  }

  @Override
  public Result cancel(Command.Cancel cancel) {
    return changeAndShow(cancel, state::cancel);
  }

  @Override
  public Result redrive(Command.Redrive redrive) {
    return find(redrive).map(state::redrive).orElse(false) ? DONE : MISSING;
  }

  @Override
  public Result sweep(Command.Sweep sweep) {
    return new ModelSweeps(state).apply(sweep);
  }

  @Override
  public Result advance(Command.Advance advance) {
    timers.advance(state.queue(advance.queue()));
    return DONE;
  }

  @Override
  public Result configure(Command.Configure configure) {
    return settings.configure(
        configure, answer instanceof Result.Configured shown ? shown.queue().deliverable() : 0);
  }

  @Override
  public Result configureTenant(Command.ConfigureTenant configure) {
    return settings.configureTenant(
        configure, ((Result.TenantConfigured) answer).tenant().deliverable());
  }

  @Override
  public Result drop(Command.Drop drop) {
    return settings.drop(drop);
  }

  @Override
  public Result cancelStage(Command.CancelStage cancel) {
    return state.stages.cancel(cancel.stage());
  }

  @Override
  public Result settleStages(Command.SettleStages settle) {
    state.stages.forgetOld();
    return DONE;
  }

  @Override
  public Result shedFinished(Command.ShedFinished shed) {
    return new Result.Swept(timers.shed(shed.maxTasks()), 0, null);
  }

  @Override
  public Result schedule(Command.ScheduleCommand command) {
    return schedules.apply(command.name(), command.change());
  }

  @Override
  public Result takeOver(Command.TakeOver takeOver) {
    timers.takeOver(takeOver);
    return DONE;
  }

  @Override
  public Result mark(Command.Mark mark) {
    return DONE;
  }

  private Optional<ModelTask> find(Command.OnTask command) {
    ModelQueue queue = state.queue(command.queue());
    return key == null ? queue.find(command.id()) : queue.newest(key);
  }

  private Result fenced(Command.OnTask command, long lease, Consumer<ModelTask> change) {
    ModelTask task = find(command).orElse(null);
    if (task == null || !task.isLeasedAs(lease)) {
      return task == null ? NOT_FOUND : STALE;
    }
    change.accept(task);
    return DONE;
  }

  private static Result doneOrMissing(Result result) {
    return result.equals(DONE) ? DONE : MISSING;
  }

  private Result changeAndShow(Command.OnTask command, Predicate<ModelTask> change) {
    return find(command)
        .<Result>map(
            task -> {
              boolean changed = change.test(task);
              return new Result.Changed(task.shown(), changed);
            })
        .orElse(MISSING);
  }
}
