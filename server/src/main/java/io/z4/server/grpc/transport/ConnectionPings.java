package io.z4.server.grpc.transport;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.timeout.IdleStateHandler;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.net.impl.ConnectionBase;
import io.z4.protocol.rpc.ConnectionPool;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/**
 * Closes connections that have lost their other end. A connection without calls is seldom pinged,
 * because an idle Python process reads only one frame every 5 s, over all its channels.
 */
public final class ConnectionPings {
  static final int BUSY_SECONDS = 10;
  static final int IDLE_SECONDS = 300;

  /** Any bytes count as an answer, since the real one may wait behind a large message. */
  static final int ANSWER_SECONDS = 20;

  private static final class Liveness extends ChannelInboundHandlerAdapter {
    int seconds;
    int busySeconds;
    int silentSeconds;
    boolean asked;

    @Override
    public void channelRead(ChannelHandlerContext context, Object bytes) {
      asked = false;
      silentSeconds = 0;
      context.fireChannelRead(bytes);
    }
  }

  private final Map<HttpConnection, Liveness> connections = new HashMap<>();

  /** Takes over from the server's read timeout, which must be set. */
  public void watch(HttpConnection connection) {
    Liveness liveness = new Liveness();
    ((ConnectionBase) connection)
        .channel()
        .pipeline()
        .replace(IdleStateHandler.class, "idle", liveness);
    connections.put(connection, liveness);
  }

  public void forget(HttpConnection connection) {
    connections.remove(connection);
  }

  /** Closes an idle connection at once. GOAWAY tells its client that no new call was taken. */
  static void dismiss(HttpConnection connection) {
    try {
      connection.goAway(0);
    } catch (UnsupportedOperationException notHttp2) {
      // There is nobody to tell.
    }
    abort(connection);
  }

  /** Closes from the head of the pipeline, so that HTTP/2 does not wait for the open calls. */
  private static void abort(HttpConnection connection) {
    var unused = ((ConnectionBase) connection).channel().pipeline().firstContext().close();
  }

  /** Call once a second, with the connections that have an open call. */
  public void tick(Set<HttpConnection> busy) {
    Map.copyOf(connections)
        .forEach(
            (connection, liveness) -> {
              try {
                tick(connection, liveness, busy.contains(connection));
              } catch (UnsupportedOperationException notHttp2) {
                connection.close();
              }
            });
  }

  private static void tick(HttpConnection connection, Liveness liveness, boolean busy) {
    boolean closely = busy || connection.remoteSettings().get(ConnectionPool.WANTS_PINGS) != null;
    if (closely) {
      liveness.busySeconds++;
    }
    if (liveness.asked && ++liveness.silentSeconds >= (closely ? ANSWER_SECONDS : IDLE_SECONDS)) {
      abort(connection);
    } else if (++liveness.seconds >= IDLE_SECONDS || liveness.busySeconds >= BUSY_SECONDS) {
      liveness.seconds = 0;
      liveness.busySeconds = 0;
      liveness.asked = true;
      connection.ping(Buffer.buffer(new byte[8]));
    }
  }
}
