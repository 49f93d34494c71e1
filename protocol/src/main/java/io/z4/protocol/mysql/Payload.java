package io.z4.protocol.mysql;

import static java.nio.charset.StandardCharsets.US_ASCII;

import com.github.jasync.sql.db.util.ByteBufExtensionsKt;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;

/** Gathers the fields of one message for a {@link PacketWriter}. Large fields are not copied. */
public final class Payload {
  private static final int MAX_COPIED_BYTES = 1024;

  private final List<ByteBuf> parts = new ArrayList<>(1);
  private ByteBuf last = newPart();

  /** A little-endian number of up to eight bytes. */
  public Payload fixed(long value, int width) {
    for (int i = 0; i < width; i++) {
      last.writeByte((int) (value >>> (8 * i)));
    }
    return this;
  }

  public Payload oneByte(int value) {
    return fixed(value, 1);
  }

  /** A length-encoded number, which must not be negative. */
  public Payload number(long value) {
    ByteBufExtensionsKt.writeLength(last, value);
    return this;
  }

  /** The caller must not change the array until the message is written. */
  public Payload bytes(byte[] bytes) {
    if (bytes.length <= MAX_COPIED_BYTES) {
      last.writeBytes(bytes);
    } else {
      parts.add(Unpooled.wrappedBuffer(bytes));
      last = newPart();
    }
    return this;
  }

  public Payload sized(byte[] bytes) {
    return number(bytes.length).bytes(bytes);
  }

  public Payload terminated(String ascii) {
    return bytes(ascii.getBytes(US_ASCII)).oneByte(0);
  }

  public long length() {
    long length = 0;
    for (ByteBuf part : parts) {
      length += part.readableBytes();
    }
    return length;
  }

  List<ByteBuf> parts() {
    return parts;
  }

  @SuppressWarnings("deprecation") // jasync's helpers take the byte order from the buffer.
  static ByteBuf littleEndian(ByteBuf buffer) {
    return buffer.order(ByteOrder.LITTLE_ENDIAN);
  }

  private ByteBuf newPart() {
    ByteBuf part = littleEndian(Unpooled.buffer(128));
    parts.add(part);
    return part;
  }
}
