package io.z4.core.store;

import io.z4.core.codec.MalformedException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.zip.CRC32C;
import jetbrains.exodus.ArrayByteIterable;
import jetbrains.exodus.ByteIterable;

/** Xodus has no checksums, so each value ends in a CRC32C of its key and itself. */
final class RowChecksums {
  private static final int BYTES = 4;

  private RowChecksums() {}

  static ByteIterable seal(byte[] key, byte[] value) {
    byte[] sealed = Arrays.copyOf(value, value.length + BYTES);
    ByteBuffer.wrap(sealed).putInt(value.length, checksum(key, value));
    return new ArrayByteIterable(sealed);
  }

  static byte[] verify(byte[] key, ByteIterable stored) {
    int length = stored.getLength() - BYTES;
    byte[] sealed = stored.getBytesUnsafe();
    byte[] value = Arrays.copyOf(sealed, Math.max(0, length));
    if (length < 0 || ByteBuffer.wrap(sealed).getInt(length) != checksum(key, value)) {
      throw new MalformedException("a row's checksum does not match");
    }
    return value;
  }

  private static int checksum(byte[] key, byte[] value) {
    CRC32C crc = new CRC32C();
    crc.update(key);
    crc.update(value);
    return (int) crc.getValue();
  }
}
