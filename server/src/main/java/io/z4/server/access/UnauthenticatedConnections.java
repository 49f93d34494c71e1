package io.z4.server.access;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The connections of one port that have not authenticated yet. One is closed when its time is up,
 * when it leaves its answers unread, or when it is the oldest and another needs its place. So they
 * use bounded resources, and idle ones cannot keep a new client out. Owned by the port's event
 * loop.
 */
public final class UnauthenticatedConnections {
  public static final int MAX_CONNECTIONS = 512;
  public static final int SECONDS = 10;

  /**
   * The time for a gRPC client that has sent something, equal to gRPC's own connect timeout.
   * Python's client takes one handshake step every 5 s while it reconnects with no call waiting.
   */
  public static final int GRPC_SECONDS = 20;

  /** The oldest connection comes first. */
  private final Set<PendingConnection> pending = new LinkedHashSet<>();

  private final int extraSeconds;

  /** A connection has {@link #SECONDS} to send something, and {@code seconds} to authenticate. */
  public UnauthenticatedConnections(int seconds) {
    extraSeconds = seconds - SECONDS;
  }

  /** Any thread may call it for a channel that has no event loop yet. */
  public void enter(Channel channel) {
    channel.pipeline().addFirst(new PendingConnection());
  }

  /** Marks the channel as authenticated: the limits end, and its handler is removed. */
  public static void admit(Channel channel) {
    PendingConnection connection = channel.pipeline().get(PendingConnection.class);
    if (connection != null) {
      channel.pipeline().remove(connection);
    }
  }

  /** Enforces the limits on one channel. Netty also removes it when the channel closes. */
  private final class PendingConnection extends ChannelInboundHandlerAdapter {
    private @Nullable ChannelHandlerContext handlerContext;
    private @Nullable Future<?> timer;
    private boolean sentBytes;

    @Override
    public void handlerAdded(ChannelHandlerContext context) {
      handlerContext = context;
      var loop = context.executor();
      Runnable check =
          () -> timer = loop.schedule(this::close, sentBytes ? extraSeconds : 0, TimeUnit.SECONDS);
      timer = loop.schedule(check, SECONDS, TimeUnit.SECONDS);
      if (pending.size() == MAX_CONNECTIONS) {
        pending.iterator().next().close();
      }
      pending.add(this);
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object bytes) {
      sentBytes = true;
      context.fireChannelRead(bytes);
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext context) {
      pending.remove(this);
      if (timer != null) {
        timer.cancel(false);
      }
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext context) {
      if (!context.channel().isWritable()) {
        close();
      }
      context.fireChannelWritabilityChanged();
    }

    /** Closes at the head of the pipeline, which skips the graceful close of HTTP/2 and TLS. */
    private void close() {
      pending.remove(this);
      if (handlerContext != null) {
        var unused = handlerContext.close();
      }
    }
  }
}
