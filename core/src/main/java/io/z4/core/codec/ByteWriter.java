package io.z4.core.codec;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.time.Instant;
import java.util.Arrays;
import java.util.Collection;
import java.util.UUID;
import java.util.function.BiConsumer;
import java.util.zip.CRC32C;

/** Builds a byte array that {@link ByteReader} reads back. */
public final class ByteWriter {
  private byte[] bytes;
  private int size;

  public ByteWriter(int expectedBytes) {
    bytes = new byte[expectedBytes];
  }

  public int size() {
    return size;
  }

  public ByteWriter oneByte(int value) {
    reserve(1);
    bytes[size++] = (byte) value;
    return this;
  }

  public ByteWriter flag(boolean value) {
    return oneByte(value ? 1 : 0);
  }

  /** Writes seven bits in each byte, the lowest first. A negative number takes ten bytes. */
  public ByteWriter number(long value) {
    reserve(10);
    long rest = value;
    while ((rest & ~0x7FL) != 0) {
      bytes[size++] = (byte) (rest | 0x80);
      rest >>>= 7;
    }
    bytes[size++] = (byte) rest;
    return this;
  }

  /** Writes the lowest {@code width} bytes in big-endian order, so that they sort as numbers do. */
  public ByteWriter fixed(long value, int width) {
    reserve(width);
    for (int shift = 8 * (width - 1); shift >= 0; shift -= 8) {
      bytes[size++] = (byte) (value >>> shift);
    }
    return this;
  }

  public ByteWriter uuid(UUID value) {
    return fixed(value.getMostSignificantBits(), 8).fixed(value.getLeastSignificantBits(), 8);
  }

  public ByteWriter instant(Instant value) {
    return number(value.getEpochSecond()).number(value.getNano());
  }

  public ByteWriter text(String value) {
    return sized(value.getBytes(UTF_8));
  }

  public ByteWriter sized(byte[] value) {
    return number(value.length).raw(value);
  }

  public ByteWriter raw(byte[] value) {
    return raw(value, 0, value.length);
  }

  public ByteWriter raw(byte[] value, int offset, int length) {
    reserve(length);
    System.arraycopy(value, offset, bytes, size, length);
    size += length;
    return this;
  }

  public <T> ByteWriter list(Collection<T> items, BiConsumer<T, ByteWriter> writeItem) {
    number(items.size());
    for (T item : items) {
      writeItem.accept(item, this);
    }
    return this;
  }

  /** Ends the array with a CRC32C of it, which {@link ByteReader#ofSealed} checks. */
  public byte[] seal() {
    CRC32C crc = new CRC32C();
    crc.update(bytes, 0, size);
    return fixed(crc.getValue(), 4).toArray();
  }

  /** Starts again. No array that this writer has returned may be in use any more. */
  public void clear() {
    size = 0;
  }

  public byte[] toArray() {
    return size == bytes.length ? bytes : Arrays.copyOf(bytes, size);
  }

  private void reserve(int more) {
    if (more > bytes.length - size) {
      bytes = Arrays.copyOf(bytes, Math.max(2 * bytes.length, size + more));
    }
  }
}
