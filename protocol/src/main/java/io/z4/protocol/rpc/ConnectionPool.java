package io.z4.protocol.rpc;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.Http2Settings;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.net.HostAndPort;
import io.z4.protocol.Z4Exception;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeoutException;

/**
 * Keeps a working connection to each peer that is called. Vert.x's own pool keeps a connection that
 * has used up its stream ids, whose other end has vanished, or whose handshake hangs. This one
 * replaces such a connection before a call is sent on it, and lets its open calls finish.
 */
public final class ConnectionPool {
  /** An HTTP/2 setting of our own, which asks a peer for pings also while no call is open. */
  public static final int WANTS_PINGS = 0xF024;

  /**
   * When a connection is replaced.
   *
   * @param calls how many it carries; HTTP/2 has stream ids for 2^30
   * @param quiet after a longer silence, it must answer a ping before it gets a call
   */
  public record Renewal(long calls, Duration quiet) {
    static final Renewal DEFAULT = new Renewal(500_000_000, Duration.ofSeconds(1));
  }

  private static final int CONNECT_MILLIS = 2000;

  /** The handshake has its own timeout, because a frozen process still accepts connections. */
  private static final int HANDSHAKE_MILLIS = 3000;

  /** TLS gets longer, because a JVM's first TLS handshake loads many classes. */
  private static final int TLS_HANDSHAKE_MILLIS = 6000;

  /** A peer pings our connections every 10 s, so the calls of one that is this silent are lost. */
  private static final int SILENCE_SECONDS = 25;

  private final Vertx vertx;
  private final HttpClientOptions options;
  private final Renewal renewal;

  /** It has an entry for each address that was listed, or named as a member's. */
  private final Map<HostAndPort, PeerConnection> connections = new HashMap<>();

  /** A stalled call holds {@code windowBytes} at most, and blocks no other on its connection. */
  public ConnectionPool(Vertx vertx, Credentials credentials, int windowBytes) {
    this(vertx, credentials, windowBytes, Renewal.DEFAULT);
  }

  public ConnectionPool(Vertx vertx, Credentials credentials, int windowBytes, Renewal renewal) {
    this.vertx = vertx;
    this.renewal = renewal;
    options =
        new HttpClientOptions()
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

  /**
   * Returns a POST of which nothing has been sent, and which the caller must begin at once. Fails
   * with a {@link Z4Exception}.
   */
  public Future<HttpClientRequest> request(HostAndPort peer) {
    PeerConnection connection = connectionTo(peer);
    if (!connection.isQuiet(renewal.quiet)) {
      return request(peer, connection);
    }
    return connection
        .answersPing()
        .compose(
            answered -> {
              if (!answered) {
                retire(peer, connection);
              }
              return request(peer, connectionTo(peer));
            });
  }

  private Future<HttpClientRequest> request(HostAndPort peer, PeerConnection connection) {
    RequestOptions post =
        new RequestOptions().setMethod(HttpMethod.POST).setHost(peer.host()).setPort(peer.port());
    Future<HttpClientRequest> request =
        connection.request(post, options.isSsl() ? TLS_HANDSHAKE_MILLIS : HANDSHAKE_MILLIS);
    if (connection.requests() >= renewal.calls) {
      retire(peer, connection);
    }
    return request.recover(
        failure -> {
          if (failure instanceof TimeoutException) {
            retire(peer, connection);
          }
          String reason = Unreachable.why(failure, options.isSsl());
          return Future.failedFuture(
              new Z4Exception(
                  Z4Exception.Code.UNAVAILABLE, "cannot reach " + peer + ": " + reason, false));
        });
  }

  /** Has the next call look the peer's name up again, and make a new connection. */
  public void renew(HostAndPort peer) {
    PeerConnection connection = connections.get(peer);
    if (connection != null) {
      retire(peer, connection);
    }
  }

  private PeerConnection connectionTo(HostAndPort peer) {
    return connections.computeIfAbsent(peer, first -> new PeerConnection(vertx, options));
  }

  private void retire(HostAndPort peer, PeerConnection connection) {
    if (connections.remove(peer, connection)) {
      connection.closeWhenIdle();
    }
  }
}
