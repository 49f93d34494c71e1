package io.z4.server.grpc;

import static java.util.Objects.requireNonNull;

import io.vertx.grpc.server.StatusException;
import io.z4.core.queue.Command;
import io.z4.core.queue.Task;
import io.z4.core.queue.TaskId;
import io.z4.protocol.Ack;
import io.z4.protocol.TaskReference;
import io.z4.server.config.Names;
import io.z4.server.delivery.Leadership;
import io.z4.server.delivery.Outlet;
import io.z4.server.delivery.Subscription;
import io.z4.server.metrics.Meters;
import org.jspecify.annotations.Nullable;

/** The leader's side of one Pull call: tasks out, acks in. */
final class Pull implements Call.Listener, Leadership.Stream, Outlet {
  private final Call call;
  private final Leadership leadership;
  private final String queue;
  private @Nullable Subscription subscription;
  private boolean ending;

  /** The worst that has happened to an ack. */
  private @Nullable Ending failedAck;

  Pull(Call call, Leadership leadership, String queue) {
    this.call = call;
    this.leadership = leadership;
    this.queue = queue;
  }

  /** A {@code maxInFlight} of 0 leaves the limit to the queue. */
  void start(int maxInFlight) {
    leadership.attach(this);
    subscription = leadership.subscribe(queue, maxInFlight, this);
    call.sendHeaders();
    call.listen(this);
  }

  @Override
  public boolean hasRoom() {
    return call.hasRoom();
  }

  @Override
  public void deliver(Task task) {
    call.send(Replies.task(task));
  }

  @Override
  public void drained() {
    requireNonNull(subscription).resume();
  }

  @Override
  public boolean wantsMore() {
    return !ending;
  }

  @Override
  public void message(Inbound message) {
    Command.Remove remove;
    try {
      remove = removal(message.parse(Ack.parser()).getReference());
    } catch (StatusException fault) {
      remove = null;
      broken(fault);
    }
    if (remove == null) {
      call.release(message);
      return;
    }
    leadership.remove(
        remove,
        Meters.Flow.ACK,
        (result, failure) -> {
          call.release(message);
          if (failure != null && (failedAck == null || !failedAck.maybeStored())) {
            failedAck = Ending.of(failure);
          }
        });
  }

  /** Null if the reference can name no task. */
  private Command.@Nullable Remove removal(TaskReference reference) {
    TaskId id = TaskId.parse(reference.getTaskId());
    String named = reference.getQueue().isEmpty() ? queue : reference.getQueue();
    return id != null && (named.equals(queue) || Names.isValid(named))
        ? new Command.Remove(named, id)
        : null;
  }

  @Override
  public void halfClosed() {
    giveBack(false);
    endAfterAcks(Ending.OK);
  }

  @Override
  public void broken(StatusException fault) {
    giveBack(true);
    endAfterAcks(Ending.of(fault));
  }

  @Override
  public void cancelled() {
    giveBack(true);
    ending = true;
    leadership.detach(this);
  }

  /** The leases stay, so that the consumer can still ack them through the next leader. */
  @Override
  public void leadershipEnds(String reason) {
    endAfterAcks(Ending.rejected(reason));
  }

  private void giveBack(boolean countAttempts) {
    if (!ending) {
      requireNonNull(subscription).close(countAttempts);
    }
  }

  private void endAfterAcks(Ending how) {
    if (ending) {
      return;
    }
    ending = true;
    leadership.detach(this);
    leadership.barrier().onComplete(applied -> call.finish(failedAck == null ? how : failedAck));
  }
}
