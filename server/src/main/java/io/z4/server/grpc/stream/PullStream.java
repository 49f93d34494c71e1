package io.z4.server.grpc.stream;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Completable;
import io.vertx.grpc.server.StatusException;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.protocol.Ack;
import io.z4.protocol.AckBatch;
import io.z4.protocol.rpc.Names;
import io.z4.server.delivery.Subscription;
import io.z4.server.delivery.TaskSink;
import io.z4.server.grpc.transport.CallListener;
import io.z4.server.grpc.transport.CallStatus;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.leader.Leadership;
import io.z4.server.metrics.Meters;
import io.z4.server.service.operations.Replies;
import io.z4.server.service.operations.Requests;
import org.jspecify.annotations.Nullable;

/** The leader's side of one Pull or PullBatch call: tasks out, acks in. */
public final class PullStream implements CallListener, Leadership.Stream, TaskSink {
  private final GrpcCall call;
  private final Leadership leadership;
  private final String queue;
  private final @Nullable TaskBatches batches;
  private @Nullable Subscription subscription;
  private boolean ending;

  /** The worst that has happened to an ack. */
  private @Nullable CallStatus failedAck;

  public PullStream(
      GrpcCall call, Leadership leadership, String queue, @Nullable TaskBatches batches) {
    this.call = call;
    this.batches = batches;
    this.leadership = leadership;
    this.queue = queue;
  }

  /** A {@code maxInFlight} of 0 leaves the limit to the queue. */
  public void start(int maxInFlight) {
    leadership.attach(this);
    subscription = leadership.subscribe(queue, maxInFlight, this);
    if (batches != null && "true".equals(call.headers().get("held-back"))) {
      subscription.limitTo(0);
    }
    call.sendHeaders();
    call.listen(this);
  }

  @Override
  public boolean hasRoom() {
    return call.hasRoom();
  }

  @Override
  public void deliver(Task task) {
    if (batches == null) {
      call.send(Replies.task(task));
    } else {
      batches.add(Replies.task(task));
    }
  }

  @Override
  public Meters.Flow flow() {
    return batches == null ? Meters.Flow.PULL : Meters.Flow.PULL_BATCH;
  }

  @Override
  public void drained() {
    requireNonNull(subscription).resume();
  }

  @Override
  public boolean carriesAcks() {
    return true;
  }

  @Override
  public boolean wantsMore() {
    return !ending;
  }

  @Override
  public void message(InboundMessage message) {
    Acks acks = new Acks(message);
    try {
      if (batches == null) {
        acks.submit(call.parse(message, Ack.parser()));
      } else {
        AckBatch batch = call.parse(message, AckBatch.parser());
        batch.getAcksList().forEach(acks::submit);
        if (batch.hasMaxInFlight()) {
          requireNonNull(subscription).limitTo(batch.getMaxInFlight());
        }
      }
    } catch (StatusException fault) {
      broken(fault);
    }
    acks.succeed();
  }

  /** The acks of one message, which is released once all are applied. */
  private final class Acks implements Completable<Result> {
    private final InboundMessage message;
    private int open = 1;

    Acks(InboundMessage message) {
      this.message = message;
    }

    void submit(Ack ack) {
      TaskId id = TaskId.parse(ack.getReference().getTaskId());
      String named =
          ack.getReference().getQueue().isEmpty() ? queue : ack.getReference().getQueue();
      if (id == null || !(named.equals(queue) || Names.isValid(named))) {
        return;
      }
      open++;
      switch (ack.getActionCase()) {
        case NACK -> leadership.nack(Requests.nack(named, id, ack), this);
        case EXTEND -> requireNonNull(subscription).extend(Requests.extend(named, id, ack), this);
        case ACTION_NOT_SET ->
            leadership.remove(new Command.Remove(named, id), Meters.Flow.ACK, this);
      }
    }

    @Override
    public void complete(@Nullable Result result, @Nullable Throwable failure) {
      if (failure != null && (failedAck == null || !failedAck.maybeStored())) {
        failedAck = CallStatus.of(failure);
      }
      if (--open == 0) {
        call.release(message);
      }
    }
  }

  @Override
  public void halfClosed() {
    giveBack(false);
    endAfterAcks(CallStatus.OK);
  }

  @Override
  public void broken(StatusException fault) {
    giveBack(true);
    endAfterAcks(CallStatus.of(fault));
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
    endAfterAcks(CallStatus.rejected(reason));
  }

  private void giveBack(boolean countAttempts) {
    if (!ending) {
      requireNonNull(subscription).close(countAttempts);
    }
  }

  private void endAfterAcks(CallStatus how) {
    if (ending) {
      return;
    }
    ending = true;
    leadership.detach(this);
    leadership
        .barrier()
        .onComplete(
            applied -> {
              if (batches != null) {
                batches.flush();
              }
              call.finish(failedAck == null ? how : failedAck);
            });
  }
}
