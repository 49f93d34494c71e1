package io.z4.core.store;

import io.z4.core.codec.MalformedException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.zip.CRC32C;
import jetbrains.exodus.ArrayByteIterable;
import jetbrains.exodus.ByteIterable;

/** Xodus has no checksums, so each value ends in a CRC32C of its key and itself. */
@SuppressWarnings("ByteBufferBackingArray") // Each buffer wraps a whole array.
final class RowChecksums {
  static final int BYTES = 4;

  private RowChecksums() {}

  static ByteIterable seal(byte[] key, byte[] value) {
    return sealInPlace(key, Arrays.copyOf(value, value.length + BYTES));
  }

  /** The array holds a value, and then room for its checksum. */
  static ByteIterable sealInPlace(byte[] key, byte[] sealed) {
    int length = sealed.length - BYTES;
    ByteBuffer.wrap(sealed).putInt(length, checksum(key, sealed, 0, length));
    return new ArrayByteIterable(sealed);
  }

  static byte[] verify(byte[] key, ByteBuffer sealed) {
    ByteBuffer value = verifyInPlace(key, sealed);
    return Arrays.copyOfRange(value.array(), value.position(), value.limit());
  }

  /** Narrows a buffer that wraps an array to the value. */
  static ByteBuffer verifyInPlace(byte[] key, ByteBuffer sealed) {
    int start = sealed.position();
    int length = sealed.remaining() - BYTES;
    if (length < 0
        || sealed.getInt(start + length) != checksum(key, sealed.array(), start, length)) {
      throw new MalformedException("a row's checksum does not match");
    }
    return sealed.limit(start + length);
  }

  private static int checksum(byte[] key, byte[] bytes, int start, int length) {
    CRC32C crc = new CRC32C();
    crc.update(key);
    crc.update(bytes, start, length);
    return (int) crc.getValue();
  }
}
