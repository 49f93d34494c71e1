package io.z4.server.leader;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskState;
import io.z4.core.raft.OutcomeUnknownException;
import io.z4.server.metrics.Meters;
import java.util.EnumSet;
import java.util.Set;

/**
 * One piece of work on all of a queue's tasks. It has one small step in the log at a time, so other
 * queues go on between them. Each method completes with the number of tasks.
 */
public final class QueueSweep {
  private final Leadership leadership;
  private final Meters meters;
  private final String queue;
  private final Promise<Long> done = Promise.promise();
  private long bound = -1;
  private long tasks;

  QueueSweep(Leadership leadership, Meters meters, String queue) {
    this.leadership = leadership;
    this.meters = meters;
    this.queue = queue;
  }

  public Future<Long> redrive() {
    pass(Meters.Flow.REDRIVE, Set.of(TaskState.DEAD), TaskCursor.START, this::complete);
    return done.future();
  }

  public Future<Long> purge(Set<TaskState> states) {
    purge(Meters.Flow.PURGE, states, this::complete);
    return done.future();
  }

  public Future<Long> deleteQueue() {
    purge(Meters.Flow.DELETE_QUEUE, EnumSet.allOf(TaskState.class), this::drop);
    return done.future();
  }

  /** A task can change its state behind a pass, so passes follow until one finds nothing. */
  private void purge(Meters.Flow flow, Set<TaskState> states, Runnable next) {
    long before = tasks;
    pass(
        flow,
        states,
        TaskCursor.START,
        () -> {
          if (tasks > before && states.size() > 1) {
            purge(flow, states, next);
          } else {
            next.run();
          }
        });
  }

  private void pass(Meters.Flow flow, Set<TaskState> states, TaskCursor from, Runnable next) {
    step(
        new Command.Sweep(queue, flow == Meters.Flow.REDRIVE, states, bound, from),
        result -> {
          Result.Swept swept = (Result.Swept) result;
          bound = swept.bound();
          tasks += swept.tasks();
          if (swept.tasks() > 0) {
            meters.count(flow, queue, swept.tasks());
          }
          if (swept.next() == null) {
            next.run();
          } else {
            pass(flow, states, swept.next(), next);
          }
        });
  }

  private void drop() {
    step(
        new Command.Drop(queue, bound),
        result -> {
          if (result instanceof Result.Unfinished) {
            drop();
          } else {
            complete();
          }
        });
  }

  private void complete() {
    done.complete(tasks);
  }

  private void step(Command command, Handler<Result> next) {
    leadership
        .submit(command)
        .onComplete(
            next,
            failure ->
                done.fail(
                    bound < 0
                        ? failure
                        : new OutcomeUnknownException(
                            "it stopped part of the way, as " + failure.getMessage())));
  }
}
