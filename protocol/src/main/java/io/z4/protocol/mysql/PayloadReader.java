package io.z4.protocol.mysql;

import com.github.jasync.sql.db.util.ByteBufExtensionsKt;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;

/** Reads the fields of one message. Past its end it throws {@link MalformedPacketException}. */
public final class PayloadReader {
  private ByteBuf in;

  public PayloadReader(byte[] payload, int length) {
    in = Payload.littleEndian(Unpooled.wrappedBuffer(payload, 0, length));
  }

  public int remaining() {
    return in.readableBytes();
  }

  /** An unsigned little-endian number of up to eight bytes. */
  public long fixed(int width) {
    require(width);
    long value = 0;
    for (int i = 0; i < width; i++) {
      value |= (long) in.readUnsignedByte() << (8 * i);
    }
    return value;
  }

  public int oneByte() {
    return (int) fixed(1);
  }

  public byte[] bytes(long count) {
    require(count);
    byte[] bytes = new byte[(int) count];
    in.readBytes(bytes);
    return bytes;
  }

  /** Reads all remaining bytes, and drops the message's own buffer, which may be large. */
  public byte[] rest() {
    byte[] rest = bytes(remaining());
    in = Unpooled.EMPTY_BUFFER;
    return rest;
  }

  /** Up to the next zero byte, which is skipped, or else to the end. */
  public byte[] terminated() {
    int length = in.bytesBefore((byte) 0);
    if (length < 0) {
      return rest();
    }
    byte[] bytes = bytes(length);
    in.skipBytes(1);
    return bytes;
  }

  /** Reads a length-encoded number, and then that many bytes. */
  public byte[] sized() {
    require(1);
    switch (in.getUnsignedByte(in.readerIndex())) {
      case 0xFC -> require(3);
      case 0xFD -> require(4);
      case 0xFE -> require(9);
      case 0xFF -> throw new MalformedPacketException("a length starts with the byte 0xFF");
      default -> {}
    }
    return bytes(ByteBufExtensionsKt.readBinaryLength(in));
  }

  private void require(long count) {
    if (count < 0 || count > remaining()) {
      throw new MalformedPacketException("a packet ends in the middle of a field");
    }
  }
}
