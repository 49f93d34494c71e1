package io.z4.protocol.rpc;

import com.google.protobuf.Message;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.http.Http2Settings;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.net.HostAndPort;
import io.vertx.core.net.SocketAddress;
import io.vertx.grpc.client.GrpcClient;
import io.vertx.grpc.client.GrpcClientOptions;
import io.vertx.grpc.client.GrpcClientRequest;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.GetClusterInfoRequest;
import io.z4.protocol.Z4Exception;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** Makes calls to single peers. Every failure is a {@link Z4Exception}. */
public final class Rpc {
  /** An HTTP/2 setting of our own, which asks a peer for pings also while no call is open. */
  public static final int WANTS_PINGS = 0xF024;

  private static final int MAX_MESSAGE_BYTES = 4 << 20;
  private static final int CONNECT_MILLIS = 2000;

  /** The handshake has its own timeout, because a frozen process still accepts connections. */
  private static final int HANDSHAKE_MILLIS = 3000;

  /** TLS gets longer, because a JVM's first TLS handshake loads many classes. */
  private static final int TLS_HANDSHAKE_MILLIS = 6000;

  /** A peer pings our connections every 10 s, so one that is silent for this long is dead. */
  private static final int SILENCE_SECONDS = 25;

  private final GrpcClient client;
  private final Credentials credentials;

  /** The highest cluster version that a peer has reported. A cluster's version never falls. */
  private int clusterVersion = 1;

  /** {@code client} must have the {@link #connectionOptions} of the same credentials. */
  public Rpc(GrpcClient client, Credentials credentials) {
    this.credentials = credentials;
    this.client = client;
  }

  public static Rpc create(Vertx vertx, Credentials credentials) {
    return new Rpc(
        GrpcClient.builder(vertx)
            .with(new GrpcClientOptions().setMaxMessageSize(MAX_MESSAGE_BYTES))
            .with(connectionOptions(1 << 20, credentials))
            .build(),
        credentials);
  }

  /** A stalled call holds {@code windowBytes} at most, and blocks no other on its connection. */
  public static HttpClientOptions connectionOptions(int windowBytes, Credentials credentials) {
    return new HttpClientOptions()
        .setSsl(credentials.usesTls())
        .setUseAlpn(credentials.usesTls())
        .setTrustOptions(credentials.trust())
        .setProtocolVersion(HttpVersion.HTTP_2)
        .setHttp2ClearTextUpgrade(false)
        .setInitialSettings(
            new Http2Settings().setInitialWindowSize(windowBytes).set(WANTS_PINGS, 1))
        .setHttp2ConnectionWindowSize(1 << 30)
        .setHttp2KeepAliveTimeout(0)
        .setReadIdleTimeout(SILENCE_SECONDS)
        .setConnectTimeout(CONNECT_MILLIS);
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
                .setHostsRefreshPeriod(1000));
  }

  /** Completes once there is a connection; nothing has been sent by then. */
  public <Q, R> Future<Duplex<Q, R>> open(
      HostAndPort peer, ServiceMethod<R, Q> method, Map<String, String> headers) {
    Future<GrpcClientRequest<Q, R>> connected =
        client.request(SocketAddress.inetSocketAddress(peer.port(), peer.host()), method);
    return connected
        .timeout(
            credentials.usesTls() ? TLS_HANDSHAKE_MILLIS : HANDSHAKE_MILLIS, TimeUnit.MILLISECONDS)
        .recover(
            failure -> {
              connected.onSuccess(GrpcClientRequest::cancel);
              return Future.failedFuture(unreachable(peer, failure));
            })
        .map(
            request -> {
              request.connection().exceptionHandler(failure -> {});
              request.headers().addAll(headers);
              String token = credentials.token();
              if (token != null) {
                request.headers().set("authorization", "Bearer " + token);
              }
              return new Duplex<>(peer, request);
            });
  }

  public <Q, R> Future<R> call(
      HostAndPort peer, ServiceMethod<R, Q> method, Q request, Duration timeout) {
    return open(peer, method, Map.of()).compose(call -> exchange(call, request, timeout));
  }

  /**
   * Sends the one request of a call. If that has a field of a later version, the peer is first
   * asked for its cluster's version, because release 1 would drop the field in silence.
   */
  public <Q, R> Future<R> exchange(Duplex<Q, R> call, Q request, Duration timeout) {
    int needed = request instanceof Message message ? Versions.neededBy(message) : 1;
    if (needed <= clusterVersion) {
      return call.exchange(request, timeout);
    }
    return call(
            call.peer,
            AdminGrpcClient.GetClusterInfo,
            GetClusterInfoRequest.getDefaultInstance(),
            timeout)
        .recover(failure -> Future.failedFuture(Z4Exception.of(failure).asRejection()))
        .map(info -> requireVersion(needed, info))
        .onFailure(failure -> call.cancel("it was not sent"))
        .compose(info -> call.exchange(request, timeout));
  }

  /** A peer that reports a version refuses by itself, and knows better when to. */
  private ClusterInfo requireVersion(int needed, ClusterInfo info) {
    clusterVersion = Math.max(clusterVersion, info.getVersion());
    if (info.getVersion() == 0 && !info.getLeaderId().isEmpty()) {
      throw new Z4Exception(
          Z4Exception.Code.FAILED_PRECONDITION, Versions.refusal(needed, 1), false);
    } else if (info.getVersion() == 0) {
      throw new Z4Exception(
          Z4Exception.Code.UNAVAILABLE, info.getServerId() + " knows no leader", false);
    }
    return info;
  }

  private Z4Exception unreachable(HostAndPort peer, Throwable failure) {
    String reason = Unreachable.why(failure, credentials.usesTls());
    return new Z4Exception(
        Z4Exception.Code.UNAVAILABLE, "cannot reach " + peer + ": " + reason, false);
  }
}
