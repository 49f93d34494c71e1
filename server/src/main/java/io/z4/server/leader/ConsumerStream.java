package io.z4.server.leader;

import io.vertx.core.Completable;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.server.delivery.Subscription;
import io.z4.server.delivery.TaskSink;
import io.z4.server.error.ServiceException;
import io.z4.server.metrics.Meters;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The leader's side of one consumer's stream: tasks go out, and acks come in. */
public final class ConsumerStream implements Leadership.OpenStream {
  private final Leadership leadership;
  private final Subscription subscription;
  private final Consumer<@Nullable ServiceException> onEnd;
  private boolean ending;

  /** The worst that has happened to an ack. The stream ends with it, since acks get no answers. */
  private @Nullable ServiceException failedAck;

  /**
   * Starts the deliveries.
   *
   * @param maxInFlight 0 leaves the limit to the queue
   * @param onEnd is given the stream's failure, or null, once every ack has been answered. It is
   *     not called if {@link #cancel} is what ends the stream.
   */
  public ConsumerStream(
      Leadership leadership,
      String queue,
      int maxInFlight,
      TaskSink sink,
      Consumer<@Nullable ServiceException> onEnd) {
    this.leadership = leadership;
    this.onEnd = onEnd;
    subscription = leadership.dispatcher.subscribe(queue, maxInFlight, sink);
    leadership.attach(this);
  }

  public Subscription subscription() {
    return subscription;
  }

  /** Once this is true, the caller must submit no more acks. */
  public boolean isEnding() {
    return ending;
  }

  /** The acks, nacks and extensions that arrive together. */
  public final class Acks implements Completable<Result> {
    private final Runnable onAnswered;
    private int open = 1;

    /** {@code onAnswered} runs after {@link #close}, once each has been applied or has failed. */
    public Acks(Runnable onAnswered) {
      this.onAnswered = onAnswered;
    }

    public void ack(Command.Remove remove) {
      open++;
      leadership.remove(remove, Meters.Flow.ACK, this);
    }

    public void nack(Command.Nack nack) {
      open++;
      leadership.submit(nack, nack.queue(), Meters.Flow.NACK).onComplete(this);
      leadership.dispatcher.nacking(nack);
    }

    /** An extension that counts moves the lease to this stream, if it is of this stream's queue. */
    public void extend(Command.Extend extend) {
      open++;
      leadership.dispatcher.extend(subscription, extend, this);
    }

    public void close() {
      succeed();
    }

    @Override
    public void complete(@Nullable Result result, @Nullable Throwable failure) {
      if (failure != null && (failedAck == null || !failedAck.maybeStored())) {
        failedAck = ServiceException.of(failure);
      }
      if (--open == 0) {
        onAnswered.run();
      }
    }
  }

  /** The consumer leaves in good order, so the tasks that it holds go back without an attempt. */
  public void halfClose() {
    giveBack(false);
    endAfterAcks(null);
  }

  /** The consumer has sent something that ends its stream. */
  public void abort(ServiceException fault) {
    giveBack(true);
    endAfterAcks(fault);
  }

  /** The consumer has cancelled or vanished. */
  public void cancel() {
    if (!ending) {
      leadership.consumerLost(subscription);
    }
    ending = true;
    leadership.detach(this);
  }

  /** The leases stay, so that the consumer can still ack them through the next leader. */
  @Override
  public void leadershipEnds(String reason) {
    endAfterAcks(ServiceException.rejected(reason));
  }

  private void giveBack(boolean countAttempts) {
    if (!ending) {
      leadership.dispatcher.unsubscribe(subscription, countAttempts);
    }
  }

  private void endAfterAcks(@Nullable ServiceException failure) {
    if (!ending) {
      ending = true;
      leadership.detach(this);
      leadership
          .barrier()
          .onComplete(applied -> onEnd.accept(failedAck == null ? failure : failedAck));
    }
  }
}
