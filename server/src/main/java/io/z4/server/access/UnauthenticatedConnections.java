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
 * when it leaves its answers unread, or when it is the oldest and another needs its place. So
 * strangers hold a bounded share, and cannot keep a newcomer out by waiting. Owned by the port's
 * event loop.
 */
public final class UnauthenticatedConnections {
  public static final int MAX_STRANGERS = 512;
  public static final int SECONDS = 10;

  /**
   * For a gRPC client that has begun to speak, which is as long as it gives itself. While it
   * reconnects with no call waiting, Python's takes one step of the handshake every 5 s.
   */
  public static final int GRPC_SECONDS = 20;

  /** The oldest first. */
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

  /** From now on the lobby leaves the channel alone, and costs it nothing. */
  public static void admit(Channel channel) {
    PendingConnection connection = channel.pipeline().get(PendingConnection.class);
    if (connection != null) {
      channel.pipeline().remove(connection);
    }
  }

  /** Netty also removes it when the channel closes. */
  private final class PendingConnection extends ChannelInboundHandlerAdapter {
    private @Nullable ChannelHandlerContext handlerContext;
    private @Nullable Future<?> timer;
    private boolean sentBytes;

    @Override
    public void handlerAdded(ChannelHandlerContext context) {
      handlerContext = context;
      Runnable check =
          () ->
              timer =
                  context
                      .executor()
                      .schedule(this::close, sentBytes ? extraSeconds : 0, TimeUnit.SECONDS);
      timer = context.executor().schedule(check, SECONDS, TimeUnit.SECONDS);
      if (pending.size() == MAX_STRANGERS) {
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

    /** From the head of the pipeline, so that neither HTTP/2 nor TLS waits for a good-bye. */
    private void close() {
      pending.remove(this);
      if (handlerContext != null) {
        var unused = handlerContext.close();
      }
    }
  }
}
