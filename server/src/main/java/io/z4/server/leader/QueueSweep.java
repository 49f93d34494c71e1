package io.z4.server.leader;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Command.Sweep.Action;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskState;
import io.z4.server.error.ServiceException;
import io.z4.server.metrics.Meters;
import java.util.EnumSet;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Changes many tasks of a queue or a stage. It has one small step in the log at a time, so other
 * queues go on between the steps. Call one of its methods, once; each completes with the number of
 * tasks.
 */
public final class QueueSweep {
  private static final Set<TaskState> UNFINISHED_OR_CANCELLED =
      EnumSet.complementOf(EnumSet.of(TaskState.DONE));

  private final Leadership leadership;
  private final String queue;
  private final TaskFilter filter;
  private final Promise<Long> done = Promise.promise();

  /** Tasks that are pushed after the first step are beyond this, and stay. */
  private long bound = -1;

  private long tasks;

  public QueueSweep(Leadership leadership, String queue) {
    this(leadership, queue, TaskFilter.ALL);
  }

  public QueueSweep(Leadership leadership, String queue, TaskFilter filter) {
    this.leadership = leadership;
    this.queue = queue;
    this.filter = filter;
  }

  public static Future<Long> cancelStage(Leadership leadership, String stage) {
    QueueSweep sweep = new QueueSweep(leadership, "");
    sweep.pass(
        from -> new Command.CancelStage(stage, sweep.bound, from),
        Meters.Flow.CANCEL_STAGE,
        sweep::complete);
    return sweep.done.future();
  }

  public static ServiceException unknownStage() {
    return ServiceException.notFound(
        "there is no such stage; one is forgotten 7 days after its last task has left");
  }

  public Future<Long> redrive() {
    pass(steps(Action.REDRIVE, "", Set.of(TaskState.DEAD)), Meters.Flow.REDRIVE, this::complete);
    return done.future();
  }

  /**
   * A second pass takes the tasks that became ready behind the first. There is no third, because a
   * dead-letter queue can get its tasks back as fast as they are moved.
   */
  public Future<Long> move(String to, Set<TaskState> states) {
    Function<TaskCursor, Command> steps = steps(Action.MOVE, to, states);
    Runnable last = () -> pass(steps, Meters.Flow.MOVE, this::complete);
    passIf(
        status -> states.size() > 1 && status.scheduled() + status.blocked() > 0,
        steps,
        Meters.Flow.MOVE,
        last);
    return done.future();
  }

  public Future<Long> purge(Set<TaskState> states) {
    purgeWhollyAndThen(states, Meters.Flow.PURGE, this::complete);
    return done.future();
  }

  /**
   * Counts the tasks that were unfinished. Purging a stage's member cancels those that wait for it,
   * so the tasks that were cancelled earlier go first, and those cancelled later count.
   */
  public Future<Long> deleteQueue() {
    Runnable finished =
        () ->
            passIf(
                status -> status.done() + status.cancelled() > 0,
                purges(TaskState.FINISHED),
                null,
                () -> drop(""));
    passIf(
        status -> status.cancelled() > 0,
        purges(Set.of(TaskState.CANCELLED)),
        null,
        () -> purgeWhollyAndThen(UNFINISHED_OR_CANCELLED, Meters.Flow.DELETE_QUEUE, finished));
    return done.future();
  }

  /** Blocked tasks go first, or the purge of the members that they wait for would cancel them. */
  private void purgeWhollyAndThen(Set<TaskState> states, Meters.Flow flow, Runnable next) {
    passIf(
        status -> status.blocked() > 0 && states.contains(TaskState.BLOCKED),
        purges(Set.of(TaskState.BLOCKED)),
        flow,
        () -> purgeUntilNoneIsLeft(states, flow, next));
  }

  /** A task can change its state behind a pass, so passes follow until one finds nothing. */
  private void purgeUntilNoneIsLeft(Set<TaskState> states, Meters.Flow flow, Runnable next) {
    long before = tasks;
    Runnable again = () -> purgeUntilNoneIsLeft(states, flow, next);
    pass(purges(states), flow, () -> (tasks > before && states.size() > 1 ? again : next).run());
  }

  private Function<TaskCursor, Command> purges(Set<TaskState> states) {
    return steps(Action.PURGE, "", states);
  }

  private Function<TaskCursor, Command> steps(Action action, String to, Set<TaskState> states) {
    return from -> new Command.Sweep(queue, action, to, states, filter, bound, from);
  }

  /** The conditions never hold in version 1 for a pass that needs version 2. */
  private void passIf(
      Predicate<QueueStatus> isNeeded,
      Function<TaskCursor, Command> steps,
      Meters.@Nullable Flow flow,
      Runnable next) {
    leadership
        .readLocally(machine -> isNeeded.test(machine.queue(queue)))
        .onComplete(
            needed -> continueFrom(needed ? TaskCursor.START : null, steps, flow, next),
            this::fail);
  }

  private void pass(Function<TaskCursor, Command> steps, Meters.Flow flow, Runnable next) {
    continueFrom(TaskCursor.START, steps, flow, next);
  }

  /** Without a flow, the tasks are not counted. */
  private void continueFrom(
      @Nullable TaskCursor from,
      Function<TaskCursor, Command> steps,
      Meters.@Nullable Flow flow,
      Runnable next) {
    if (from == null) {
      next.run();
      return;
    }
    step(
        steps.apply(from),
        result -> {
          if (result instanceof Result.Swept swept) {
            bound = swept.bound();
            count(flow, swept.tasks());
            continueFrom(swept.next(), steps, flow, next);
          } else {
            done.fail(unknownStage());
          }
        });
  }

  private void count(Meters.@Nullable Flow flow, long more) {
    if (flow != null && more > 0) {
      tasks += more;
      leadership.meters.count(flow, flow == Meters.Flow.DELETE_QUEUE ? "" : queue, more);
    }
  }

  private void drop(String from) {
    step(
        new Command.Drop(queue, bound, from),
        result -> {
          if (result instanceof Result.Unfinished unfinished) {
            drop(unfinished.next());
          } else {
            leadership.meters.forget(queue);
            complete();
          }
        });
  }

  private void complete() {
    done.complete(tasks);
  }

  private void step(Command command, Handler<Result> next) {
    leadership.submit(command).onComplete(next, this::fail);
  }

  private void fail(Throwable cause) {
    ServiceException failure = ServiceException.of(cause);
    if (failure.code() == ServiceException.Code.RESOURCE_EXHAUSTED) {
      done.fail(
          ServiceException.exhausted(
              "the move stopped after %d tasks, as %s".formatted(tasks, failure.getMessage())));
    } else {
      String partly = "it stopped part of the way, as " + failure.getMessage();
      done.fail(bound < 0 ? failure : ServiceException.outcomeUnknown(partly));
    }
  }
}
