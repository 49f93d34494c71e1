package io.z4.protocol.rpc;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.net.HostAndPort;
import io.vertx.grpc.client.impl.GrpcClientRequestImpl;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.protocol.Z4Exception;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/** Makes calls to single peers. Every failure is a {@link Z4Exception}. */
public final class Rpc {
  /** A task with the largest payload, result and history has about 5.3 MB. */
  private static final int MAX_MESSAGE_BYTES = 8 << 20;

  private static final int WINDOW_BYTES = 1 << 20;

  /** Every attempt to connect waits for the query under way, so a lost one must not last long. */
  private static final int DNS_QUERY_MILLIS = 2000;

  private final Vertx vertx;
  private final ConnectionPool connections;
  private final Credentials credentials;

  private final VersionCheck versions = new VersionCheck(this);

  /** Calls wait on this one future, so that they leave in the order in which they were made. */
  private Future<?> tokenRead = Future.succeededFuture();

  /** {@code connections} must have been made with the same credentials. */
  public Rpc(Vertx vertx, ConnectionPool connections, Credentials credentials) {
    this.vertx = vertx;
    this.connections = connections;
    this.credentials = credentials;
  }

  public static Rpc create(Vertx vertx, Credentials credentials) {
    return new Rpc(vertx, new ConnectionPool(vertx, credentials, WINDOW_BYTES), credentials);
  }

  /** Options for a Vert.x instance that only makes and serves connections. */
  public static VertxOptions vertxOptions(int eventLoops) {
    return new VertxOptions()
        .setEventLoopPoolSize(eventLoops)
        .setWorkerPoolSize(2)
        .setFileSystemOptions(
            new io.vertx.core.file.FileSystemOptions()
                .setClassPathResolvingEnabled(false)
                .setFileCachingEnabled(false))
        // A peer's name may move to a new address at any time.
        .setAddressResolverOptions(
            new io.vertx.core.dns.AddressResolverOptions()
                .setCacheMaxTimeToLive(1)
                .setQueryTimeout(DNS_QUERY_MILLIS)
                .setHostsRefreshPeriod(1000));
  }

  /** Completes once there is a connection; nothing has been sent by then. */
  public <Q, R> Future<Duplex<Q, R>> open(
      HostAndPort peer, ServiceMethod<R, Q> method, Map<String, String> headers) {
    return open(peer, method, HttpHeaders.headers().addAll(headers));
  }

  /** The same, for headers that may be repeated. */
  public <Q, R> Future<Duplex<Q, R>> open(
      HostAndPort peer, ServiceMethod<R, Q> method, MultiMap headers) {
    int needed = Versions.neededBy(method.methodName(), headers);
    return awaitToken()
        .compose(read -> connections.request(peer))
        .map(
            post -> {
              // Vert.x's GrpcClient cannot be given a request from another pool than its own.
              GrpcClientRequestImpl<Q, R> request =
                  new GrpcClientRequestImpl<>(
                      post, MAX_MESSAGE_BYTES, false, method.encoder(), method.decoder());
              request.init();
              request.serviceName(method.serviceName()).methodName(method.methodName());
              request.headers().addAll(headers);
              String token = credentials.token();
              if (token != null) {
                request.headers().set("authorization", "Bearer " + token);
              }
              return new Duplex<>(vertx, peer, request, versions, needed);
            });
  }

  public <Q, R> Future<R> call(
      HostAndPort peer, ServiceMethod<R, Q> method, Q request, Duration timeout) {
    return open(peer, method, Map.of()).compose(call -> exchange(call, request, timeout));
  }

  /** Sends the one request of a call, and returns its answer. */
  public <Q, R> Future<R> exchange(Duplex<Q, R> call, Q request, Duration timeout) {
    return call.exchange(request, timeout);
  }

  private Future<?> awaitToken() {
    CompletableFuture<?> read = credentials.refreshToken();
    if (tokenRead.isComplete() && !read.isDone()) {
      tokenRead = Future.fromCompletionStage(read, vertx.getOrCreateContext());
    }
    return tokenRead;
  }
}
