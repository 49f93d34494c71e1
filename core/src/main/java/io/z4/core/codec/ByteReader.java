package io.z4.core.codec;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import java.util.function.Function;
import java.util.zip.CRC32C;

/** Reads what {@link ByteWriter} wrote. Other bytes cause a {@link MalformedException}. */
public final class ByteReader {
  private final byte[] bytes;
  private final int end;
  private int position;

  public ByteReader(byte[] bytes) {
    this(bytes, bytes.length);
  }

  private ByteReader(byte[] bytes, int end) {
    this.bytes = bytes;
    this.end = end;
  }

  /** Checks the CRC32C that {@link ByteWriter#seal} added, and reads what is before it. */
  public static ByteReader ofSealed(byte[] bytes) {
    return ofSealed(bytes, bytes.length);
  }

  /** Does the same for the first {@code length} bytes of the array. */
  public static ByteReader ofSealed(byte[] bytes, int length) {
    int end = length - 4;
    // The CRC32C of nothing is 0, so four zero bytes would pass.
    if (end <= 0) {
      throw new MalformedException("it is cut short");
    }
    CRC32C crc = new CRC32C();
    crc.update(bytes, 0, end);
    if ((int) crc.getValue() != ByteBuffer.wrap(bytes).getInt(end)) {
      throw new MalformedException("its checksum does not match");
    }
    return new ByteReader(bytes, end);
  }

  public int remaining() {
    return end - position;
  }

  public int oneByte() {
    require(1);
    return bytes[position++] & 0xFF;
  }

  public boolean flag() {
    return oneByte() != 0;
  }

  public long number() {
    long value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      int next = oneByte();
      value |= (long) (next & 0x7F) << shift;
      if (next < 0x80) {
        return value;
      }
    }
    throw new MalformedException("a number is longer than 64 bits");
  }

  public int count() {
    long value = number();
    if (value < 0 || value > Integer.MAX_VALUE) {
      throw new MalformedException("a count is " + value);
    }
    return (int) value;
  }

  public long fixed(int width) {
    require(width);
    long value = 0;
    for (int i = 0; i < width; i++) {
      value = (value << 8) | (bytes[position++] & 0xFF);
    }
    return value;
  }

  public UUID uuid() {
    return new UUID(fixed(8), fixed(8));
  }

  public Instant instant() {
    return Instant.ofEpochSecond(number(), number());
  }

  public String text() {
    int length = count();
    skip(length);
    return new String(bytes, position - length, length, UTF_8);
  }

  public byte[] sized() {
    return raw(count());
  }

  public byte[] raw(int length) {
    skip(length);
    return Arrays.copyOfRange(bytes, position - length, position);
  }

  public ByteReader skip(int length) {
    require(length);
    position += length;
    return this;
  }

  public <T> List<T> list(Function<ByteReader, T> readItem) {
    int count = count();
    require(count);
    List<T> items = new ArrayList<>(count);
    for (int i = 0; i < count; i++) {
      items.add(readItem.apply(this));
    }
    return items;
  }

  private void require(int length) {
    if (length > remaining()) {
      throw new MalformedException("it is cut short");
    }
  }
}
