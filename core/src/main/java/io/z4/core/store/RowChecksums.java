package io.z4.core.store;

import io.z4.core.codec.MalformedException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.zip.CRC32C;
import jetbrains.exodus.ArrayByteIterable;
import jetbrains.exodus.ByteIterable;
import jetbrains.exodus.FixedLengthByteIterable;
import jetbrains.exodus.log.BlockByteIterator;
import jetbrains.exodus.log.ByteIterableWithAddress;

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
    byte[] sealed = bytesOf(stored);
    byte[] value = Arrays.copyOf(sealed, Math.max(0, length));
    if (length < 0 || ByteBuffer.wrap(sealed).getInt(length) != checksum(key, value)) {
      throw new MalformedException("a row's checksum does not match");
    }
    return value;
  }

  /** Xodus would copy a value that spans pages byte by byte. */
  private static byte[] bytesOf(ByteIterable stored) {
    if (stored instanceof FixedLengthByteIterable part
        && part.getSource() instanceof ByteIterableWithAddress source
        && source.iterator(part.getOffset()) instanceof BlockByteIterator pages) {
      byte[] bytes = new byte[part.getLength()];
      long address = source.getDataAddress() + part.getOffset();
      for (int done = 0; done < bytes.length; ) {
        int restOfPage = XodusFile.PAGE_BYTES - (int) ((address + done) % XodusFile.PAGE_BYTES);
        done += pages.nextBytes(bytes, done, Math.min(restOfPage, bytes.length - done));
      }
      return bytes;
    }
    return stored.getBytesUnsafe();
  }

  private static int checksum(byte[] key, byte[] value) {
    CRC32C crc = new CRC32C();
    crc.update(key);
    crc.update(value);
    return (int) crc.getValue();
  }
}
