package io.z4.server.cli.commands;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.net.HostAndPort;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.Count;
import io.z4.protocol.GetClusterInfoRequest;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.QueueStats;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.rpc.Credentials;
import io.z4.protocol.rpc.Rpc;
import io.z4.protocol.rpc.Targets;
import io.z4.server.cli.output.ProgressBar;
import io.z4.server.cli.output.Terminal;
import java.time.Duration;
import java.util.List;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import java.util.function.Supplier;

/** The connections of one command. They live on an event loop, for which the command waits. */
public final class Connections implements AutoCloseable {
  /** This is longer than any peer takes to say that it has no leader. */
  private static final Duration TIMEOUT = Duration.ofSeconds(30);

  /** The timeout of calls whose work grows with the number of stored tasks. */
  static final Duration LONG_TIMEOUT = Duration.ofHours(12);

  private static final long PROGRESS_MILLIS = 250;

  public final Context context;
  public final Targets targets;
  private final Vertx vertx;

  Connections(String addresses, Credentials credentials) {
    List<HostAndPort> parsed = Targets.parse(addresses);
    vertx = Vertx.vertx(Rpc.vertxOptions(1).setUseDaemonThread(true));
    context = vertx.getOrCreateContext();
    targets = new Targets(Rpc.create(vertx, credentials), parsed);
  }

  <Q, R> R call(ServiceMethod<R, Q> method, Q request) {
    return call(method, request, TIMEOUT);
  }

  <Q, R> R call(ServiceMethod<R, Q> method, Q request, Duration timeout) {
    return runAndWait(() -> targets.call(method, request, timeout));
  }

  /** Returns the cluster's version, which release 1 does not report. */
  int version() {
    GetClusterInfoRequest request = GetClusterInfoRequest.getDefaultInstance();
    return Math.max(1, call(AdminGrpcClient.GetClusterInfo, request).getVersion());
  }

  QueueStats stats(String queue) {
    return call(
        AdminGrpcClient.GetQueueStats, GetQueueRequest.newBuilder().setQueue(queue).build());
  }

  /** Whether there is certainly no such queue. A cluster of version 1 may not tell. */
  boolean lacks(String queue) {
    try {
      return !stats(queue).getExists() && version() >= 2;
    } catch (Z4Exception unknown) {
      return false;
    }
  }

  /**
   * Makes a call that works through many tasks. Meanwhile a terminal is shown by how much {@code
   * left} has fallen, which is how many tasks are {@code verb}.
   */
  <Q> Count sweep(
      ServiceMethod<Count, Q> method,
      Q request,
      Terminal terminal,
      String verb,
      LongSupplier left) {
    if (!terminal.isInteractive()) {
      return call(method, request, LONG_TIMEOUT);
    }
    OptionalLong before = poll(left);
    long startNanos = System.nanoTime();
    Future<Count> count = begin(() -> targets.call(method, request, LONG_TIMEOUT));
    try (ProgressBar bar = new ProgressBar(terminal)) {
      while (!runAndWait(() -> endsSoon(count))) {
        OptionalLong now = poll(left);
        if (before.isPresent() && now.isPresent()) {
          bar.show(
              "about %d %s after %d s"
                  .formatted(
                      Math.max(0, before.getAsLong() - now.getAsLong()),
                      verb,
                      TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - startNanos)));
        }
      }
    }
    return count.await();
  }

  private Future<Boolean> endsSoon(Future<?> work) {
    return work.timeout(PROGRESS_MILLIS, TimeUnit.MILLISECONDS)
        .transform(ended -> Future.succeededFuture(work.isComplete()));
  }

  /** The work goes on even if its progress cannot be read. */
  private static OptionalLong poll(LongSupplier figure) {
    try {
      return OptionalLong.of(figure.getAsLong());
    } catch (Z4Exception unknown) {
      return OptionalLong.empty();
    }
  }

  /** Begins the work on the event loop, and waits for its end. */
  public <T> T runAndWait(Supplier<Future<T>> work) {
    return begin(work).await();
  }

  private <T> Future<T> begin(Supplier<Future<T>> work) {
    Promise<Boolean> begun = Promise.promise();
    Future<T> result = begun.future().compose(yes -> work.get());
    context.runOnContext(nothing -> begun.complete(true));
    return result;
  }

  @Override
  public void close() {
    vertx.close();
  }
}
