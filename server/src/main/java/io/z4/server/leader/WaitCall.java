package io.z4.server.leader;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.server.error.ServiceException;
import java.time.Instant;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The leader's side of one Wait call. While it waits it has nothing in the log. */
public final class WaitCall implements Leadership.OpenCall {
  /** Runs the loading of an answer once there is room for it. */
  public interface Turn {
    Future<Task> take(Supplier<Future<Task>> load);
  }

  private final Leadership leadership;
  private final TaskWatches watches;
  private final String queue;
  private final String key;
  private final Turn turn;
  private final Promise<Task> answer = Promise.promise();

  /** With a key, this is the task that had the key at the last look. */
  private TaskId id;

  private TaskWatches.@Nullable Watch watch;
  private long timer = -1;
  private boolean timeIsUp;
  private boolean hasEnded;
  private boolean answering;
  private @Nullable String endsBecause;

  /** Starts to wait for the task with this key, or with this id if the key is empty. */
  public WaitCall(
      Leadership leadership, String queue, TaskId id, String key, long waitMillis, Turn turn) {
    this.leadership = leadership;
    this.queue = queue;
    this.id = id;
    this.key = key;
    this.turn = turn;
    watches = leadership.watches;
    leadership.attach(this);
    answer().onComplete(ended -> close());
    timeIsUp = waitMillis == 0;
    if (!timeIsUp) {
      timer =
          leadership
              .parts
              .loop()
              .setTimer(
                  waitMillis,
                  () -> {
                    timeIsUp = true;
                    answerInTurn();
                  });
    }
    look();
  }

  /** Completes with the task once it is finished or dead, or once the time is up. */
  public Future<Task> answer() {
    return answer.future();
  }

  @Override
  public void abandon(String reason) {
    answer.tryFail(ServiceException.rejected(reason));
  }

  /** The next leader may have no record of a task that has ended, so that answer is still given. */
  @Override
  public void leadershipEnds(String reason) {
    leadership
        .barrier()
        .onComplete(
            applied -> {
              endsBecause = reason;
              if (!hasEnded) {
                abandon(reason);
              }
            });
  }

  void taskEnded() {
    hasEnded = true;
    TaskId ended = id;
    Task last = requireNonNull(watch).last;
    if (key.isEmpty() || answering) {
      answerInTurn();
      return;
    }
    leadership
        .readLocally(machine -> watchIfPending(machine, successor(machine, ended, last)))
        .onSuccess(
            next -> {
              if (!follow(next)) {
                answerInTurn();
              } else if (endsBecause != null) {
                abandon(endsBecause);
              }
            });
  }

  void endedWithoutRoom() {
    answer.tryFail(
        ServiceException.exhausted(
            "the task has ended and is not kept, and this peer has no room to send it"));
  }

  private void look() {
    TaskId named = id;
    leadership
        .readLocally(machine -> watchIfPending(machine, key.isEmpty() ? named : idOfKey(machine)))
        .onSuccess(
            pending -> {
              if ((!follow(pending) || timeIsUp) && !answer().isComplete()) {
                // An answer at once is a read like any other, which a former leader must not give.
                leadership.barrier().onSuccess(applied -> answerInTurn());
              }
            });
  }

  /** Returns the task that has replaced one that has ended, if there is one. */
  private TaskId successor(QueueMachine machine, TaskId ended, @Nullable Task last) {
    TaskId newest = idOfKey(machine);
    if (newest.sequence() <= ended.sequence()) {
      return TaskId.NONE;
    }
    Task record = last == null ? machine.task(queue, ended) : last;
    Instant finishedAt = record == null ? null : record.history().finishedAt();
    // A replaced task has a record only if it ran on and completed, after its successor's push.
    boolean wasReplaced =
        record == null
            || (finishedAt != null
                && requireNonNull(machine.task(queue, newest)).createdAt().isBefore(finishedAt));
    return wasReplaced ? newest : TaskId.NONE;
  }

  private TaskId idOfKey(QueueMachine machine) {
    return Objects.requireNonNullElse(machine.idOfKey(queue, key), TaskId.NONE);
  }

  private TaskId watchIfPending(QueueMachine machine, TaskId task) {
    return watches.watch(machine, queue, task) ? task : TaskId.NONE;
  }

  /**
   * Takes over the watch that {@link #watchIfPending} has begun. Returns whether the call waits on.
   */
  private boolean follow(TaskId pending) {
    if (pending.equals(TaskId.NONE)) {
      return false;
    }
    unwatch();
    id = pending;
    hasEnded = false;
    watch = watches.join(id, this);
    if (answer().isComplete()) {
      unwatch();
    }
    return watch != null;
  }

  private void answerInTurn() {
    if (!answering && !answer().isComplete()) {
      answering = true;
      turn.take(this::load).onComplete(this::loaded, answer::tryFail);
    }
  }

  /** A dead task may have been redriven before it was read. The wait then goes on. */
  private void loaded(Task task) {
    if (timeIsUp || !task.state().isPending() || answer().isComplete()) {
      answer.tryComplete(task);
    } else if (endsBecause != null) {
      abandon(endsBecause);
    } else {
      unwatch();
      answering = false;
      hasEnded = false;
      look();
    }
  }

  /**
   * The watch goes on meanwhile, so a task that ends just before the read is not taken for missing.
   */
  private Future<Task> load() {
    TaskId watched = key.isEmpty() || hasEnded ? id : TaskId.NONE;
    if (answer().isComplete()) {
      return answer();
    } else if (watch != null && watch.last != null) {
      return Future.succeededFuture(watch.last);
    }
    return leadership
        .readLocally(
            machine ->
                Optional.ofNullable(machine.task(queue, watched))
                    .or(
                        () ->
                            Optional.ofNullable(
                                key.isEmpty() ? null : machine.task(queue, idOfKey(machine)))))
        .map(
            stored ->
                stored
                    .or(() -> Optional.ofNullable(watch == null ? null : watch.last))
                    .orElseThrow(
                        () ->
                            ServiceException.notFound(
                                "the queue has no task with that "
                                    + (key.isEmpty() ? "id" : "key"))));
  }

  private void close() {
    leadership.parts.loop().cancelTimer(timer);
    leadership.detach(this);
    unwatch();
  }

  private void unwatch() {
    if (watch != null) {
      TaskId watched = id;
      watches.leave(watched, watch, this);
      watch = null;
      leadership.readLocally(machine -> watches.unwatch(machine, watched));
    }
  }
}
