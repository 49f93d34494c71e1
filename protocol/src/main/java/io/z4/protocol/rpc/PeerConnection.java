package io.z4.protocol.rpc;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientAgent;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.http.impl.HttpClientConnectionInternal;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * One HTTP/2 connection to a peer, which is made again if the peer closes it. It has a Vert.x
 * client to itself, because closing that is the only way to end a handshake that hangs.
 */
final class PeerConnection {
  private static final long PING_MILLIS = 1000;
  private static final long CLOSE_CHECK_MILLIS = 1000;

  private final Vertx vertx;
  private final Context context;
  private final HttpClientAgent http;

  /** New calls take the last. Any before it have had GOAWAY, and only finish their calls. */
  private final List<HttpClientConnectionInternal> sockets = new ArrayList<>();

  private long heardNanos;

  /** Tells whether the connection has answered the ping that is under way. */
  private @Nullable Promise<Boolean> ping;

  private long requests;
  private int awaitedRequests;

  PeerConnection(Vertx vertx, HttpClientOptions options) {
    this.vertx = vertx;
    context = vertx.getOrCreateContext();
    http =
        vertx
            .httpClientBuilder()
            .with(options)
            .with(new PoolOptions().setCleanerPeriod(0))
            .withConnectHandler(this::connected)
            .build();
  }

  /** Returns how many stream ids it has handed out. */
  long requests() {
    return requests;
  }

  /** Fails with a {@code TimeoutException} if it gets no stream in time. */
  Future<HttpClientRequest> request(RequestOptions options, long timeoutMillis) {
    requests++;
    Future<HttpClientRequest> request = http.request(options);
    if (request.isComplete()) {
      return request;
    }
    awaitedRequests++;
    return request
        .timeout(timeoutMillis, TimeUnit.MILLISECONDS)
        .andThen(settled -> awaitedRequests--);
  }

  /** Whether it has been silent for so long that its other end may have vanished. */
  boolean isQuiet(Duration time) {
    return ping != null || (!sockets.isEmpty() && System.nanoTime() - heardNanos > time.toNanos());
  }

  /** Pings a connection that {@link #isQuiet}. Any bytes count as an answer. */
  Future<Boolean> answersPing() {
    if (ping != null) {
      return ping.future();
    }
    Promise<Boolean> sent = Promise.promise();
    ping = sent;
    long timer = vertx.setTimer(PING_MILLIS, id -> endPing(false));
    sockets.get(sockets.size() - 1).ping(Buffer.buffer(new byte[8]));
    return sent.future().onComplete(ended -> vertx.cancelTimer(timer));
  }

  /** Closes it once its calls have ended. Vert.x's own shutdown would fail paused calls. */
  void closeWhenIdle() {
    vertx.setTimer(
        CLOSE_CHECK_MILLIS,
        timer -> {
          if (awaitedRequests > 0 || sockets.stream().anyMatch(each -> each.activeStreams() > 0)) {
            closeWhenIdle();
          } else {
            http.close();
          }
        });
  }

  private void endPing(boolean answered) {
    Promise<Boolean> sent = ping;
    ping = null;
    if (sent != null) {
      sent.complete(answered);
    }
  }

  private void connected(HttpConnection connection) {
    HttpClientConnectionInternal socket = (HttpClientConnectionInternal) connection;
    sockets.add(socket);
    heardNanos = System.nanoTime();
    socket.exceptionHandler(failure -> {});
    socket.closeHandler(
        nothing -> {
          sockets.remove(socket);
          endPing(false);
        });
    ChannelHandlerContext http2 = socket.channelHandlerContext();
    http2.pipeline().addBefore(http2.name(), null, new ReadObserver());
  }

  private final class ReadObserver extends ChannelInboundHandlerAdapter {
    @Override
    public void channelRead(ChannelHandlerContext channel, Object bytes) {
      heardNanos = System.nanoTime();
      if (ping != null) {
        context.runOnContext(nothing -> endPing(true));
      }
      channel.fireChannelRead(bytes);
    }
  }
}
