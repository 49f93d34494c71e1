package io.z4.protocol.backup;

import static java.nio.charset.StandardCharsets.US_ASCII;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import io.z4.protocol.BackupEnd;
import io.z4.protocol.BackupHeader;
import io.z4.protocol.BackupRecord;
import io.z4.protocol.BackupRows;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/** Makes the pieces of one backup file: a start, any rows, and an end. Owned by one thread. */
public final class BackupEncoder {
  static final String MAGIC = "z4backup";

  /** A piece must fit the 4 MiB that gRPC clients take by default. */
  static final int MAX_RECORD_BYTES = 4_000_000;

  private final CRC32C crc = new CRC32C();

  /** The file's format is the cluster's version, so an older program refuses it at once. */
  public ByteString start(BackupHeader header) {
    ByteBuffer preamble = ByteBuffer.allocate(MAGIC.length() + 2 * Integer.BYTES);
    return withChecksum(
            preamble.put(MAGIC.getBytes(US_ASCII)).putInt(Math.max(1, header.getVersion())))
        .concat(framed(BackupRecord.newBuilder().setHeader(header)));
  }

  public ByteString rows(BackupRows rows) {
    return framed(BackupRecord.newBuilder().setRows(rows));
  }

  public ByteString end() {
    return framed(BackupRecord.newBuilder().setEnd(BackupEnd.getDefaultInstance()));
  }

  private ByteString framed(BackupRecord.Builder record) {
    byte[] bytes = record.build().toByteArray();
    if (bytes.length > MAX_RECORD_BYTES) {
      throw new IllegalArgumentException(
          "a record has " + bytes.length + " bytes, and the most is " + MAX_RECORD_BYTES);
    }
    return withChecksum(
        ByteBuffer.allocate(bytes.length + 2 * Integer.BYTES).putInt(bytes.length).put(bytes));
  }

  private ByteString withChecksum(ByteBuffer frame) {
    crc.update(frame.duplicate().flip());
    return UnsafeByteOperations.unsafeWrap(frame.putInt((int) crc.getValue()).flip());
  }
}
