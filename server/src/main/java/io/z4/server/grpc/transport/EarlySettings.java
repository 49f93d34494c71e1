package io.z4.server.grpc.transport;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import java.util.concurrent.TimeUnit;

/**
 * Makes Vert.x send its HTTP/2 settings to a plain connection that is slow to speak, as other gRPC
 * servers do. That saves a reconnecting Python client a step, which takes it 5 s. Vert.x waits for
 * the client's preface, so this supplies one, and takes out the real one when it comes.
 */
public final class EarlySettings extends ChannelInboundHandlerAdapter {
  private static final byte[] PREFACE = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".getBytes(US_ASCII);
  private static final long WAIT_MILLIS = 1000;

  private int owedBytes;

  @Override
  public void channelActive(ChannelHandlerContext context) {
    var unused =
        context.executor().schedule(() -> supply(context), WAIT_MILLIS, TimeUnit.MILLISECONDS);
    context.fireChannelActive();
  }

  private void supply(ChannelHandlerContext context) {
    if (!context.isRemoved()) {
      owedBytes = PREFACE.length;
      context.fireChannelRead(Unpooled.copiedBuffer(PREFACE)).fireChannelReadComplete();
    }
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    ByteBuf bytes = (ByteBuf) message;
    for (; owedBytes > 0 && bytes.isReadable(); owedBytes--) {
      if (bytes.readByte() != PREFACE[PREFACE.length - owedBytes]) {
        bytes.release();
        var unused = context.close();
        return;
      }
    }
    if (owedBytes == 0) {
      context.pipeline().remove(this);
    }
    context.fireChannelRead(bytes);
  }
}
