package io.z4.protocol.client;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpHeaders;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.rpc.Duplex;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.LongFunction;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A Receive or a Wait of any length, made of as many calls as that takes. It goes on through
 * changes of leader, and fails once an outage has lasted for the client's timeout. The event loop
 * owns it.
 */
final class LongPoll<Q, R> {
  private static final long MAX_CALL_MILLIS = 60_000;

  /** This keeps the deadline within the range of nanoseconds. */
  private static final Duration MAX_WAIT = Duration.ofDays(36_500);

  /** A call that has stayed open for this long shows that the outage before it is over. */
  private static final long HEALTHY_CALL_NANOS = TimeUnit.SECONDS.toNanos(15);

  private final ClusterConnection cluster;
  private final ServiceMethod<R, Q> method;
  private final LongFunction<Q> request;
  private final Predicate<R> isFinal;
  private final Promise<R> answer = Promise.promise();
  private final long deadlineNanos;
  private @Nullable Duplex<Q, R> call;
  private long outageNanos;
  private int failures;

  /** {@code request} makes a request that waits for the given milliseconds. */
  LongPoll(
      ClusterConnection cluster,
      ServiceMethod<R, Q> method,
      Duration wait,
      LongFunction<Q> request,
      Predicate<R> isFinal) {
    if (wait.isNegative()) {
      throw new IllegalArgumentException("the wait is " + wait + ", and must not be negative");
    }
    this.cluster = cluster;
    this.method = method;
    this.request = request;
    this.isFinal = isFinal;
    deadlineNanos = System.nanoTime() + (wait.compareTo(MAX_WAIT) < 0 ? wait : MAX_WAIT).toNanos();
  }

  /** Any thread may call it. Cancelling the future ends the call, which then takes no task. */
  CompletableFuture<R> start() {
    cluster.polls.add(this);
    CompletableFuture<R> result =
        cluster.submit(
            () -> {
              poll();
              return answer.future().andThen(ended -> cluster.polls.remove(this));
            });
    var unused =
        result.whenComplete(
            (value, failure) -> {
              if (cluster.polls.remove(this)) {
                cluster.post(() -> abandon("the wait was cancelled"));
              }
            });
    return result;
  }

  void abandon(String reason) {
    if (answer.tryFail(new Z4Exception(Z4Exception.Code.OTHER, reason, true)) && call != null) {
      call.cancel(reason);
    }
  }

  private long millisLeft() {
    return Math.max(0, TimeUnit.NANOSECONDS.toMillis(deadlineNanos - System.nanoTime()));
  }

  private void poll() {
    if (!answer.future().isComplete()) {
      long startNanos = System.nanoTime();
      cluster
          .open(method, HttpHeaders::headers)
          .compose(this::send)
          .onComplete(this::answered, failure -> failed(failure, startNanos));
    }
  }

  private Future<R> send(Duplex<Q, R> opened) {
    call = opened;
    if (answer.future().isComplete()) {
      opened.cancel("the wait has ended");
      return answer.future();
    }
    long millis = Math.min(millisLeft(), MAX_CALL_MILLIS);
    return cluster.exchange(opened, request.apply(millis), cluster.timeout.plusMillis(millis));
  }

  private void answered(R value) {
    failures = 0;
    if (isFinal.test(value) || millisLeft() == 0) {
      answer.tryComplete(value);
    } else {
      poll();
    }
  }

  private void failed(Throwable failure, long startNanos) {
    long now = System.nanoTime();
    if (failures == 0 || now - startNanos > HEALTHY_CALL_NANOS) {
      failures = 0;
      outageNanos = now;
    }
    if (ClusterConnection.isOutage(failure) && now - outageNanos < cluster.timeout.toNanos()) {
      cluster.backOff(failures++).onComplete(waited -> poll());
    } else {
      answer.tryFail(failure);
    }
  }
}
