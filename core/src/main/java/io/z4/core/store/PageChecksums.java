package io.z4.core.store;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.disk.ChecksummedFile;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.zip.CRC32C;

/** A CRC32C for each page of one {@link XodusFile}, whose lock guards them while they grow. */
final class PageChecksums {
  private static final int PAGE_BYTES = XodusFile.PAGE_BYTES;

  private final int[] checksums = new int[XodusEnvironment.FILE_BYTES / PAGE_BYTES];
  private final CRC32C lastPage = new CRC32C();
  private int length;

  /** Computes them from a file, on the assumption that it is intact. */
  static PageChecksums of(Path file) throws IOException {
    PageChecksums sums = new PageChecksums();
    try (InputStream in = new FileInputStream(file.toFile())) {
      byte[] bytes = new byte[8 * PAGE_BYTES];
      for (int read; (read = in.read(bytes)) > 0; ) {
        sums.append(bytes, 0, read);
      }
    }
    return sums;
  }

  /** Reads what {@link #save} wrote. */
  static PageChecksums load(Path saved) throws IOException {
    PageChecksums sums = new PageChecksums();
    ByteReader in = ChecksummedFile.read(saved);
    Arrays.setAll(sums.checksums, page -> (int) in.fixed(4));
    return sums;
  }

  /** Writes the checksums of a full file, without a sync. */
  void save(Path saved) throws IOException {
    ByteWriter out = new ByteWriter(4 * checksums.length + 4);
    Arrays.stream(checksums).forEach(checksum -> out.fixed(checksum, 4));
    try (OutputStream file = new FileOutputStream(saved.toFile())) {
      file.write(out.seal());
    }
  }

  boolean matches(int page, byte[] bytes, int offset, int size) {
    CRC32C crc = new CRC32C();
    crc.update(bytes, offset, size);
    return (int) crc.getValue() == checksums[page];
  }

  void append(byte[] bytes, int offset, int count) {
    for (int done = 0; done < count; ) {
      if (length % PAGE_BYTES == 0) {
        lastPage.reset();
      }
      int part = Math.min(count - done, PAGE_BYTES - length % PAGE_BYTES);
      lastPage.update(bytes, offset + done, part);
      checksums[length / PAGE_BYTES] = (int) lastPage.getValue();
      done += part;
      length += part;
    }
  }
}
