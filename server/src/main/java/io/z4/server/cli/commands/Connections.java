package io.z4.server.cli.commands;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.net.HostAndPort;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.protocol.rpc.Credentials;
import io.z4.protocol.rpc.Rpc;
import io.z4.protocol.rpc.Targets;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;

/** The connections of one command. They live on an event loop, for which the command waits. */
public final class Connections implements AutoCloseable {
  /** This is longer than any peer takes to say that it has no leader. */
  private static final Duration TIMEOUT = Duration.ofSeconds(30);

  /** The timeout of calls whose work grows with the number of stored tasks. */
  static final Duration LONG_TIMEOUT = Duration.ofHours(12);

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

  /** Begins the work on the event loop, and waits for its end. */
  public <T> T runAndWait(Supplier<Future<T>> work) {
    Promise<Boolean> begun = Promise.promise();
    Future<T> result = begun.future().compose(yes -> work.get());
    context.runOnContext(nothing -> begun.complete(true));
    return result.await();
  }

  @Override
  public void close() {
    vertx.close();
  }
}
