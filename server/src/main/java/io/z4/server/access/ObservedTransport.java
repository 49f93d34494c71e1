package io.z4.server.access;

import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.vertx.core.impl.transports.NioTransport;
import io.vertx.core.impl.transports.TransportInternal;
import io.vertx.core.net.NetServerOptions;
import io.vertx.core.transport.Transport;
import java.net.InetSocketAddress;
import java.util.function.ObjIntConsumer;

/**
 * Reports each connection as it is accepted. Vert.x itself reports an HTTP connection only after
 * TLS and the first bytes, which a client may never send.
 */
public final class ObservedTransport {
  private ObservedTransport() {}

  /** {@code accepted} gets a channel that has no event loop yet, and the port that it came to. */
  public static Transport transport(ObjIntConsumer<Channel> accepted) {
    NioTransport watching =
        new NioTransport() {
          @Override
          public void configure(NetServerOptions options, boolean domain, ServerBootstrap server) {
            super.configure(options, domain, server);
            server.handler(
                new ChannelInboundHandlerAdapter() {
                  @Override
                  public void channelRead(ChannelHandlerContext listener, Object channel) {
                    int port = ((InetSocketAddress) listener.channel().localAddress()).getPort();
                    accepted.accept((Channel) channel, port);
                    listener.fireChannelRead(channel);
                  }
                });
          }
        };
    return new TransportInternal("nio", true, null, watching);
  }
}
