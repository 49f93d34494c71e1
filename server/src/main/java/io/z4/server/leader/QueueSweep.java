package io.z4.server.leader;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskState;
import io.z4.server.error.ServiceException;
import io.z4.server.metrics.Meters;
import java.util.EnumSet;
import java.util.Set;

/**
 * Purges, redrives or deletes a whole queue. It has one small step in the log at a time, so other
 * queues go on between the steps. Each method completes with the number of tasks.
 */
public final class QueueSweep {
  private final Leadership leadership;
  private final String queue;
  private final Promise<Long> done = Promise.promise();

  /** Tasks that are pushed after the first step are beyond this, and stay. */
  private long bound = -1;

  private long tasks;

  public QueueSweep(Leadership leadership, String queue) {
    this.leadership = leadership;
    this.queue = queue;
  }

  public Future<Long> redrive() {
    pass(true, Set.of(TaskState.DEAD), TaskCursor.START, Meters.Flow.REDRIVE, this::complete);
    return done.future();
  }

  public Future<Long> purge(Set<TaskState> states) {
    purge(states, Meters.Flow.PURGE, this::complete);
    return done.future();
  }

  public Future<Long> deleteQueue() {
    purge(EnumSet.allOf(TaskState.class), Meters.Flow.DELETE_QUEUE, this::drop);
    return done.future();
  }

  /** A task can change its state behind a pass, so passes follow until one finds nothing. */
  private void purge(Set<TaskState> states, Meters.Flow flow, Runnable next) {
    long before = tasks;
    Runnable again = () -> purge(states, flow, next);
    pass(
        false,
        states,
        TaskCursor.START,
        flow,
        () -> (tasks > before && states.size() > 1 ? again : next).run());
  }

  private void pass(
      boolean redrives, Set<TaskState> states, TaskCursor from, Meters.Flow flow, Runnable next) {
    step(
        new Command.Sweep(queue, redrives, states, bound, from),
        result -> {
          Result.Swept swept = (Result.Swept) result;
          bound = swept.bound();
          tasks += swept.tasks();
          if (swept.tasks() > 0) {
            leadership.meters.count(flow, queue, swept.tasks());
          }
          if (swept.next() == null) {
            next.run();
          } else {
            pass(redrives, states, swept.next(), flow, next);
          }
        });
  }

  private void drop() {
    step(new Command.Drop(queue, bound), this::dropped);
  }

  private void dropped(Result result) {
    if (result instanceof Result.Unfinished) {
      drop();
    } else {
      complete();
    }
  }

  private void complete() {
    done.complete(tasks);
  }

  private void step(Command command, Handler<Result> next) {
    leadership.submit(command).onComplete(next, this::fail);
  }

  private void fail(Throwable failure) {
    String partly = "it stopped part of the way, as " + failure.getMessage();
    done.fail(bound < 0 ? failure : ServiceException.outcomeUnknown(partly));
  }
}
