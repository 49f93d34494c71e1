package io.z4.protocol.backup;

import static java.nio.charset.StandardCharsets.US_ASCII;

import com.google.protobuf.InvalidProtocolBufferException;
import io.z4.protocol.BackupHeader;
import io.z4.protocol.BackupRecord;
import io.z4.protocol.BackupRows;
import io.z4.protocol.rpc.Versions;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.Consumer;
import java.util.zip.CRC32C;

/** Reads a backup file, and holds one record at a time. */
public final class BackupReader {
  private final InputStream in;
  private final CRC32C crc = new CRC32C();
  private long position;
  private long frameStart;

  private BackupReader(InputStream in) {
    this.in = in;
  }

  /**
   * Returns only if the whole file is sound, and else throws {@link BadBackupException}.
   *
   * @param visitor receives rows as they are read, even if the file later proves damaged
   */
  public static BackupHeader read(InputStream in, Consumer<BackupRows> visitor) throws IOException {
    return new BackupReader(in).readAll(visitor);
  }

  private BackupHeader readAll(Consumer<BackupRows> visitor) throws IOException {
    int format = readPreamble();
    BackupRecord first = readRecord();
    if (!first.hasHeader()) {
      throw damaged("the header is missing");
    }
    for (BackupRecord next = readRecord(); !next.hasEnd(); next = readRecord()) {
      if (!next.hasRows() || next.getRows().getKeysCount() != next.getRows().getValuesCount()) {
        throw damaged("a record holds no pairs of keys and values");
      }
      visitor.accept(next.getRows());
    }
    frameStart = position;
    if (in.read() >= 0) {
      throw damaged("something follows its end");
    }
    return first.getHeader().toBuilder().setVersion(format).build();
  }

  private int readPreamble() throws IOException {
    byte[] magic = BackupEncoder.MAGIC.getBytes(US_ASCII);
    byte[] found = new byte[magic.length];
    // A FileInputStream seeks in the other form of this method, which a pipe refuses.
    int read = in.readNBytes(found, 0, found.length);
    if (!Arrays.equals(found, 0, read, magic, 0, read)) {
      throw new BadBackupException("is not a z4 backup");
    }
    position = read;
    crc.update(found);
    long format = Integer.toUnsignedLong(toInt(readAndSum(Integer.BYTES)));
    readChecksum();
    if (format < 1 || format > Versions.HIGHEST) {
      throw new BadBackupException(
          "has backup format %d, and this release reads formats up to %d; use a newer z4"
              .formatted(format, Versions.HIGHEST));
    }
    return (int) format;
  }

  private BackupRecord readRecord() throws IOException {
    frameStart = position;
    long length = Integer.toUnsignedLong(toInt(readAndSum(Integer.BYTES)));
    if (length > BackupEncoder.MAX_RECORD_BYTES) {
      throw damaged("a record claims " + length + " bytes");
    }
    byte[] bytes = readAndSum((int) length);
    readChecksum();
    try {
      return BackupRecord.parseFrom(bytes);
    } catch (InvalidProtocolBufferException e) {
      throw damaged("a record cannot be read");
    }
  }

  private void readChecksum() throws IOException {
    if (toInt(readExactly(Integer.BYTES)) != (int) crc.getValue()) {
      throw damaged("a checksum does not match");
    }
  }

  private byte[] readAndSum(int length) throws IOException {
    byte[] bytes = readExactly(length);
    crc.update(bytes);
    return bytes;
  }

  private byte[] readExactly(int length) throws IOException {
    byte[] bytes = new byte[length];
    int read = in.readNBytes(bytes, 0, length);
    position += read;
    if (read < length) {
      throw new BadBackupException("is cut short: it ends after " + position + " bytes");
    }
    return bytes;
  }

  private static int toInt(byte[] bytes) {
    return ByteBuffer.wrap(bytes).getInt();
  }

  private BadBackupException damaged(String reason) {
    return new BadBackupException("is damaged after byte " + frameStart + ": " + reason);
  }
}
