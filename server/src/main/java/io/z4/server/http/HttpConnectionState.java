package io.z4.server.http;

import io.netty.channel.ChannelHandlerContext;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.impl.ConnectionBase;
import io.z4.server.access.UnauthenticatedConnections;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/**
 * One connection, and how long its client may take. Until it has shown a token, it also counts
 * among the port's {@link UnauthenticatedConnections}. The event loop owns it.
 */
final class HttpConnectionState {
  private static final int IDLE_SECONDS = 120;

  /** A client has this long to send one body, and as long to take one answer. */
  private static final int TRANSFER_SECONDS = 30;

  private final Vertx vertx;
  private final ChannelHandlerContext channel;
  private boolean closed;
  private long timer = -1;
  private Runnable onClose = () -> {};

  HttpConnectionState(Vertx vertx, HttpConnection connection) {
    this.vertx = vertx;
    channel = ((ConnectionBase) connection).channelHandlerContext();
    abortAfter(IDLE_SECONDS);
  }

  /** Answers would pile up for a client that asks on and reads none, so that one is cut off. */
  boolean takesAnother(HttpServerRequest request) {
    boolean reads = !request.response().writeQueueFull();
    if (!reads) {
      abort();
    }
    return reads;
  }

  void trust() {
    UnauthenticatedConnections.admit(channel.channel());
    abortAfter(IDLE_SECONDS);
  }

  /** Gives the client a time for its part. The result fails at the latest when that is over. */
  <T> Future<T> transfer(Supplier<Future<T>> part) {
    Promise<T> done = Promise.promise();
    abortAfter(TRANSFER_SECONDS);
    long own = timer;
    whenClosed(() -> done.tryFail(HttpError.gone()));
    // This comes last, because the end of an answer starts the next request, which sets a timer and
    // an action of its own.
    try {
      part.get().onComplete(done::tryComplete, done::tryFail);
    } catch (RuntimeException failure) {
      done.tryFail(failure);
    }
    return done.future()
        .andThen(
            ended -> {
              // The next request may have begun before the last answer was flushed.
              if (timer == own) {
                abortAfter(IDLE_SECONDS);
              }
            });
  }

  /** Lifts the client's time limit while the peer does work that has limits of its own. */
  void suspend() {
    vertx.cancelTimer(timer);
  }

  /** Replaces the earlier action. The new one runs at once if the connection is closed already. */
  void whenClosed(Runnable action) {
    onClose = action;
    if (closed) {
      onClose.run();
    }
  }

  /** Vert.x's own close waits for unsent bytes, which a stalled client never takes. */
  void abort() {
    var unused = channel.close();
  }

  void closed() {
    closed = true;
    vertx.cancelTimer(timer);
    onClose.run();
  }

  private void abortAfter(int seconds) {
    vertx.cancelTimer(timer);
    if (!closed) {
      timer = vertx.setTimer(TimeUnit.SECONDS.toMillis(seconds), id -> abort());
    }
  }
}
