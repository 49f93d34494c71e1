package io.z4.server.http;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.impl.ConnectionBase;
import io.z4.server.access.UnauthenticatedConnections;
import io.z4.server.memory.OpenConnections;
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

  /** What Netty and Vert.x may have read ahead of a request that is paused. */
  private static final int READ_AHEAD_BYTES = 192 << 10;

  /** This covers a request's line, its headers and a small body. A larger body joins a lane. */
  private static final int MAX_REQUEST_BYTES = 40 << 10;

  /** What a usual request takes is part of the connection's own bytes. */
  private static final int FREE_REQUEST_BYTES = 512;

  private final Vertx vertx;
  private final OpenConnections<HttpConnectionState> open;
  private final ChannelHandlerContext channel;

  /**
   * Whether the client waits for the peer. Otherwise the connection may be closed for a new one.
   */
  private boolean busy;

  private long busyBytes;

  /** The size of the connection's largest request so far, since its buffers do not shrink. */
  private int chargedBytes = FREE_REQUEST_BYTES;

  /** What has arrived since the headers of the last request. */
  private int arrivedBytes;

  private boolean closed;
  private long timer = -1;
  private Runnable onClose = () -> {};

  HttpConnectionState(
      Vertx vertx, HttpConnection connection, OpenConnections<HttpConnectionState> open) {
    this.open = open;
    this.vertx = vertx;
    channel = ((ConnectionBase) connection).channelHandlerContext();
    channel
        .pipeline()
        .addFirst(
            new ChannelInboundHandlerAdapter() {
              @Override
              public void channelRead(ChannelHandlerContext context, Object bytes) {
                arrived(bytes instanceof ByteBuf buffer ? buffer.readableBytes() : 0);
                context.fireChannelRead(bytes);
              }
            });
    abortAfter(IDLE_SECONDS);
  }

  private void arrived(int bytes) {
    arrivedBytes = Math.min(MAX_REQUEST_BYTES, arrivedBytes + bytes);
    if (arrivedBytes > chargedBytes && !closed) {
      int more = arrivedBytes - chargedBytes;
      chargedBytes = arrivedBytes;
      open.touch(this);
      open.addBuffered(more, false);
    }
  }

  /** Answers would pile up for a client that asks on and reads none, so that one is cut off. */
  boolean takesAnother(HttpServerRequest request) {
    touch();
    arrivedBytes = 0;
    boolean reads = !request.response().writeQueueFull();
    if (!reads) {
      abort();
    }
    return reads;
  }

  void touch() {
    open.touch(this);
  }

  void trust() {
    open.trust(this);
    UnauthenticatedConnections.admit(channel.channel());
    abortAfter(IDLE_SECONDS);
  }

  /** Gives the client a time for its part. The result fails at the latest when that is over. */
  <T> Future<T> transfer(Supplier<Future<T>> part) {
    Promise<T> done = Promise.promise();
    awaitClient();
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

  /** It is the client's turn to send or to take bytes. */
  void awaitClient() {
    setIdle();
    abortAfter(TRANSFER_SECONDS);
  }

  /** The request waits for memory. Returns false if there is no room even for that. */
  boolean awaitRoom(boolean paused) {
    abortAfter(IDLE_SECONDS);
    setBusy();
    busyBytes = busy && paused ? READ_AHEAD_BYTES : 0;
    return busy && open.addBuffered(busyBytes, paused);
  }

  /**
   * Lifts the client's time limit while the peer does work that has limits of its own. Throws a
   * {@link HttpError} if too many connections are busy.
   */
  void suspend() {
    vertx.cancelTimer(timer);
    setBusy();
    if (!busy) {
      throw HttpError.busy();
    }
  }

  /**
   * Says that the request will wait for long, and hold this much. Throws if there is no room for
   * that.
   */
  void holdWhileWaiting(long bytes) {
    if (!busy || !open.hasRoomToWait(bytes)) {
      throw HttpError.busy();
    }
    open.addBuffered(bytes, false);
    busyBytes += bytes;
  }

  private void setBusy() {
    setIdle();
    busy = open.beginCall(this, 0);
  }

  private void setIdle() {
    if (busy) {
      open.endCall(this, busyBytes);
      busy = false;
      busyBytes = 0;
    }
  }

  /** Replaces the earlier action. The new one runs at once if the connection is closed already. */
  void whenClosed(Runnable action) {
    onClose = action;
    if (closed) {
      onClose.run();
    }
  }

  /**
   * Any thread may call it. Vert.x's own close waits for unsent bytes, which a stalled client never
   * takes.
   */
  void abort() {
    var unused = channel.close();
  }

  void closed() {
    closed = true;
    setIdle();
    open.closed(this);
    open.addBuffered(FREE_REQUEST_BYTES - chargedBytes, false);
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
