package io.z4.server.sql.wire;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.ssl.SslHandler;
import io.z4.protocol.mysql.Handshake;
import java.util.List;
import java.util.function.Supplier;

/**
 * Replaces itself with a TLS handler if the client's first packet asks for TLS, and passes on the
 * bytes that follow. Vert.x's own upgrade loses those, since a client sends them without waiting.
 */
final class TlsUpgrade extends ByteToMessageDecoder {
  private final Supplier<SslHandler> tls;

  TlsUpgrade(Supplier<SslHandler> tls) {
    this.tls = tls;
  }

  @Override
  protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out) {
    if (in.readableBytes() < Handshake.TLS_REQUEST_BYTES) {
      return;
    }
    if (Handshake.asksForTls(in)) {
      in.skipBytes(Handshake.TLS_REQUEST_BYTES);
      context.pipeline().replace(this, "ssl", tls.get());
    } else {
      context.pipeline().remove(this);
    }
  }
}
