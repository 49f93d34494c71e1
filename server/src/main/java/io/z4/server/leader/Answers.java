package io.z4.server.leader;

import io.vertx.core.Completable;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.TaskId;
import io.z4.server.delivery.HeldLeases;
import io.z4.server.delivery.LeaderParts;
import io.z4.server.delivery.Producer;
import io.z4.server.delivery.Subscription;
import io.z4.server.metrics.Meters;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Submits what consumers say about their tasks, from streams and from single calls, and keeps the
 * streams' slots in step. Each command is a {@link Command.OnTask}, or one in a {@link
 * Command.Keyed}.
 */
public final class Answers {
  private final Leadership leadership;
  private final LeaderParts parts;
  private final HeldLeases held;

  Answers(Leadership leadership, LeaderParts parts) {
    this.leadership = leadership;
    this.parts = parts;
    held = leadership.dispatcher.held;
  }

  /**
   * Submits a command that removes a task or ends its lease, and counts it if it has an effect.
   * Throws if it pushes and the disk is full.
   *
   * @param from the stream that has sent it, if one has
   */
  public void end(
      Command command, Meters.Flow flow, @Nullable ConsumerStream from, Completable<Result> done) {
    Command.OnTask answer = unwrap(command);
    Completable<Result> counted = counting(answer.queue(), flow, done);
    if (answer instanceof Command.Complete complete && !complete.pushes().isEmpty()) {
      completeAndPush(command, complete, from == null ? new Producer() : from.producer, counted);
      return;
    }
    Subscription sender = from == null ? null : from.subscription();
    if (answer instanceof Command.Remove || answer instanceof Command.Delete) {
      withId(command, id -> held.removing(answer.queue(), id, sender));
    } else {
      withId(command, id -> held.answering(answer.queue(), id, leaseOf(answer)));
    }
    leadership.commands.submit(command, counted);
  }

  private void completeAndPush(
      Command command, Command.Complete complete, Producer producer, Completable<Result> done) {
    parts.requireDiskSpace();
    Promise<Result> stored = Promise.promise();
    withId(
        command,
        id -> {
          Runnable completed = held.completing(complete.queue(), id, complete.lease());
          stored.future().onComplete(ended -> completed.run());
        });
    leadership.commands.submitPush(
        producer,
        command,
        (result, failure) -> {
          if (result instanceof Result.PushedAll pushed) {
            leadership.count(complete.pushes(), pushed.results(), Meters.Flow.COMPLETE_PUSH);
          }
          done.complete(result, failure);
          stored.complete(result, failure);
        });
    complete.pushes().forEach(leadership.dispatcher::pushing);
  }

  /** Submits a stream's extension, which moves a lease of one of the stream's queues to it. */
  void extend(Command command, Subscription taker, Completable<Result> done) {
    Command.OnTask extension = unwrap(command);
    Promise<Result> extended = Promise.promise();
    withId(
        command,
        id ->
            extended
                .future()
                .onComplete(held.extending(taker, extension.queue(), id, leaseOf(extension))));
    extended.future().onComplete(counting(extension.queue(), Meters.Flow.EXTEND, done));
    leadership.commands.submit(command, extended);
  }

  Completable<Result> counting(String queue, Meters.Flow flow, Completable<Result> done) {
    return (result, failure) -> {
      boolean hadNoEffect =
          result instanceof Result.Missing
              || (result instanceof Result.Changed changed && !changed.changed())
              || (result instanceof Result.Removed removed && !removed.existed());
      if (failure == null && !hadNoEffect) {
        parts.meters().count(flow, queue);
      }
      done.complete(result, failure);
    };
  }

  /** A key is looked up before its command is proposed, so the id is known before the outcome. */
  private void withId(Command command, Consumer<TaskId> use) {
    if (command instanceof Command.Keyed keyed) {
      parts
          .readLocally(
              machine ->
                  Objects.requireNonNullElse(
                      machine.idOfKey(keyed.command().queue(), keyed.key()), TaskId.NONE))
          .onSuccess(use::accept);
    } else {
      use.accept(unwrap(command).id());
    }
  }

  private static Command.OnTask unwrap(Command command) {
    return command instanceof Command.Keyed keyed ? keyed.command() : (Command.OnTask) command;
  }

  private static long leaseOf(Command.OnTask command) {
    if (command instanceof Command.Nack nack) {
      return nack.lease();
    } else if (command instanceof Command.Fail fail) {
      return fail.lease();
    } else if (command instanceof Command.Complete complete) {
      return complete.lease();
    } else if (command instanceof Command.GiveBack giveBack) {
      return giveBack.lease();
    } else if (command instanceof Command.Extend extend) {
      return extend.lease();
    }
    return ((Command.Heartbeat) command).lease();
  }
}
