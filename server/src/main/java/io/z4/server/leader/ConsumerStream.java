package io.z4.server.leader;

import io.vertx.core.Completable;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.server.delivery.ConsumerTerms;
import io.z4.server.delivery.Producer;
import io.z4.server.delivery.Subscription;
import io.z4.server.delivery.TaskSink;
import io.z4.server.error.ServiceException;
import io.z4.server.metrics.Meters;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The leader's side of one consumer's stream: tasks go out, and acks come in. */
public final class ConsumerStream implements Leadership.OpenCall {
  /** The pushes of its completions keep their order. */
  final Producer producer = new Producer();

  private final Leadership leadership;
  private final Subscription subscription;
  private final long graceMicros;
  private final Consumer<@Nullable ServiceException> onEnd;
  private boolean ending;

  /** No barrier waits for a completion that pushes, so the stream counts them. */
  private int openCompletions;

  private Runnable afterCompletions = () -> {};

  /** The worst that has happened to an ack. The stream ends with it, since acks get no answers. */
  private @Nullable ServiceException failedAck;

  /**
   * Starts the deliveries.
   *
   * @param onEnd is given the stream's failure, or null, once every ack has been answered. It is
   *     not called if {@link #cancel} is what ends the stream.
   */
  public ConsumerStream(
      Leadership leadership,
      ConsumerTerms terms,
      TaskSink sink,
      Consumer<@Nullable ServiceException> onEnd) {
    this.leadership = leadership;
    this.onEnd = onEnd;
    graceMicros = terms.lease().graceMicros();
    subscription = leadership.dispatcher.subscribe(terms, sink);
    leadership.attach(this);
  }

  public Subscription subscription() {
    return subscription;
  }

  /** Once this is true, the caller must submit no more acks. */
  public boolean isEnding() {
    return ending;
  }

  /**
   * The answers and extensions that arrive together. Each command may be a {@link Command.Keyed}.
   */
  public final class Acks implements Completable<Result> {
    private final Runnable onAnswered;
    private int open = 1;

    /** {@code onAnswered} runs after {@link #close}, once each has been applied or has failed. */
    public Acks(Runnable onAnswered) {
      this.onAnswered = onAnswered;
    }

    public void ack(Command remove) {
      end(remove, Meters.Flow.ACK);
    }

    public void nack(Command nackOrFail) {
      end(nackOrFail, Meters.Flow.NACK);
    }

    public void release(Command giveBack) {
      end(giveBack, Meters.Flow.RELEASE);
    }

    private void end(Command command, Meters.Flow flow) {
      open++;
      leadership.answers().end(command, flow, ConsumerStream.this, this);
    }

    /** {@code answer} is given the result. Throws if the task pushes and the disk is full. */
    public void finish(Command complete, Completable<Result> answer) {
      Promise<Result> stored = Promise.promise();
      leadership.answers().end(complete, Meters.Flow.COMPLETE, ConsumerStream.this, stored);
      open++;
      openCompletions++;
      stored
          .future()
          .onComplete(
              (result, failure) -> {
                answer.complete(result, failure);
                complete(result, failure);
                if (--openCompletions == 0) {
                  afterCompletions.run();
                }
              });
    }

    /** An extension that counts moves the lease to this stream, if it is of one of its queues. */
    public void extend(Command extendOrHeartbeat) {
      open++;
      leadership.answers().extend(extendOrHeartbeat, subscription, this);
    }

    public void close() {
      succeed();
    }

    /** An answer that the rules refuse has been dealt with, so it does not fail the stream. */
    @Override
    public void complete(@Nullable Result result, @Nullable Throwable failure) {
      ServiceException fault = failure == null ? null : ServiceException.of(failure);
      if (fault != null
          && fault.isUnavailable()
          && (failedAck == null || !failedAck.maybeStored())) {
        failedAck = fault;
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
      leadership.consumerLost(subscription, graceMicros);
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
      leadership.dispatcher.unsubscribe(subscription);
      leadership.dispatcher.held.putBackAll(subscription, countAttempts);
    }
  }

  private void endAfterAcks(@Nullable ServiceException failure) {
    if (!ending) {
      ending = true;
      leadership.detach(this);
      afterCompletions =
          () ->
              leadership
                  .barrier()
                  .onComplete(applied -> onEnd.accept(failedAck == null ? failure : failedAck));
      if (openCompletions == 0) {
        afterCompletions.run();
      }
    }
  }
}
