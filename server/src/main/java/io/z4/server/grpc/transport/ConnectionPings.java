package io.z4.server.grpc.transport;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.timeout.IdleStateHandler;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.net.impl.ConnectionBase;
import io.z4.protocol.rpc.Rpc;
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

  private static final class Watch extends ChannelInboundHandlerAdapter {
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

  private final Map<HttpConnection, Watch> watches = new HashMap<>();

  /** Takes over from the server's read timeout, which must be set. */
  public void watch(HttpConnection connection) {
    Watch watch = new Watch();
    ((ConnectionBase) connection)
        .channel()
        .pipeline()
        .replace(IdleStateHandler.class, "idle", watch);
    watches.put(connection, watch);
  }

  public void forget(HttpConnection connection) {
    watches.remove(connection);
  }

  public int connections() {
    return watches.size();
  }

  /** Call once a second, with the connections that have an open call. */
  public void tick(Set<HttpConnection> busy) {
    Map.copyOf(watches)
        .forEach(
            (connection, watch) -> {
              try {
                tick(connection, watch, busy.contains(connection));
              } catch (UnsupportedOperationException notHttp2) {
                connection.close();
              }
            });
  }

  private static void tick(HttpConnection connection, Watch watch, boolean busy) {
    boolean closely = busy || connection.remoteSettings().get(Rpc.WANTS_PINGS) != null;
    if (closely) {
      watch.busySeconds++;
    }
    if (watch.asked && ++watch.silentSeconds >= (closely ? ANSWER_SECONDS : IDLE_SECONDS)) {
      // From the head of the pipeline, so that HTTP/2 does not wait for the open calls.
      var unused = ((ConnectionBase) connection).channel().pipeline().firstContext().close();
    } else if (++watch.seconds >= IDLE_SECONDS || watch.busySeconds >= BUSY_SECONDS) {
      watch.seconds = 0;
      watch.busySeconds = 0;
      watch.asked = true;
      connection.ping(Buffer.buffer(new byte[8]));
    }
  }
}
