package io.z4.core.codec;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.UUID;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * Builds the bytes that {@link ByteReader} reads back. A large array that does not fit the expected
 * size is not copied before the end, so it must not change while the writer or its parts are in
 * use.
 */
public final class ByteWriter {
  /** An array of this size need not be counted among the expected bytes. */
  public static final int LARGE_BYTES = 32 * 1024;

  private byte[] bytes;
  private int size;

  /** What has been written up to the end of the last large array, or null if there was none. */
  private @Nullable List<ByteBuffer> closedParts;

  /** How much of {@link #bytes} is among the closed parts. */
  private int closedBytes;

  private int largeBytes;

  public ByteWriter(int expectedBytes) {
    bytes = new byte[expectedBytes];
  }

  public int size() {
    return size + largeBytes;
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

  /** Writes nothing for empty text, so the reader must learn from elsewhere whether it is there. */
  public ByteWriter textIfAny(String value) {
    return value.isEmpty() ? this : text(value);
  }

  public ByteWriter sized(byte[] value) {
    return number(value.length).raw(value);
  }

  public ByteWriter raw(byte[] value) {
    return raw(value, 0, value.length);
  }

  public ByteWriter raw(byte[] value, int offset, int length) {
    if (length >= LARGE_BYTES && length > bytes.length - size) {
      closedParts = closedParts == null ? new ArrayList<>() : closedParts;
      closedParts.add(openPart());
      closedParts.add(ByteBuffer.wrap(value, offset, length));
      closedBytes = size;
      largeBytes += length;
    } else {
      reserve(length);
      System.arraycopy(value, offset, bytes, size, length);
      size += length;
    }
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
    return checksum().toArray();
  }

  /** Writes a CRC32C of all that has been written. */
  public ByteWriter checksum() {
    CRC32C crc = new CRC32C();
    toParts().forEach(crc::update);
    return fixed(crc.getValue(), 4);
  }

  /** Returns a copy of what was written, and starts again in the same buffer. */
  public byte[] takeArray() {
    byte[] taken = closedParts == null ? Arrays.copyOf(bytes, size) : toArray();
    size = 0;
    closedParts = null;
    closedBytes = 0;
    largeBytes = 0;
    return taken;
  }

  public byte[] toArray() {
    if (closedParts == null) {
      return size == bytes.length ? bytes : Arrays.copyOf(bytes, size);
    }
    ByteBuffer whole = ByteBuffer.allocate(size());
    toParts().forEach(whole::put);
    return whole.array();
  }

  /** Returns views of what has been written, in order, without a copy. */
  public List<ByteBuffer> toParts() {
    if (closedParts == null) {
      return List.of(openPart());
    }
    return Stream.concat(closedParts.stream().map(ByteBuffer::duplicate), Stream.of(openPart()))
        .toList();
  }

  private ByteBuffer openPart() {
    return ByteBuffer.wrap(bytes, closedBytes, size - closedBytes);
  }

  private void reserve(int more) {
    if (more > bytes.length - size) {
      bytes = Arrays.copyOf(bytes, Math.max(2 * bytes.length, size + more));
    }
  }
}
