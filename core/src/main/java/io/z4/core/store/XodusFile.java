package io.z4.core.store;

import io.z4.core.codec.DamageException;
import io.z4.core.codec.UnreadableException;
import io.z4.core.disk.Disk;
import java.io.BufferedInputStream;
import java.io.EOFException;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.zip.CRC32C;
import jetbrains.exodus.io.Block;

/**
 * One of Xodus's files, with a checksum in memory for each page. The rows' own checksums do not
 * cover the tree nodes that lead to them, and a checkpoint must not include damaged bytes.
 * Thread-safe.
 */
final class XodusFile implements Block {
  static final int PAGE_BYTES = 4096;

  final Path path;
  private final long address;
  private final XodusFolder files;
  private final int[] checksums = new int[XodusEnvironment.FILE_BYTES / PAGE_BYTES];
  private final CRC32C lastPage = new CRC32C();
  private volatile int length;

  /** Opens a file and computes its checksums, on the assumption that its content is intact. */
  XodusFile(Path path, long address, XodusFolder files) throws IOException {
    this.path = path;
    this.address = address;
    this.files = files;
    try (InputStream in = new FileInputStream(path.toFile())) {
      byte[] bytes = new byte[8 * PAGE_BYTES];
      for (int read; (read = in.read(bytes)) > 0; ) {
        updateChecksums(bytes, 0, read);
      }
    }
  }

  @Override
  public long getAddress() {
    return address;
  }

  @Override
  public long length() {
    return length;
  }

  @Override
  public Block refresh() {
    return this;
  }

  @Override
  public int read(byte[] output, long position, int offset, int count) {
    int wanted = (int) Math.max(0, Math.min(count, length - position));
    for (int done = 0; done < wanted; ) {
      int at = (int) position + done;
      int part = Math.min(wanted - done, PAGE_BYTES - at % PAGE_BYTES);
      if (part == PAGE_BYTES) {
        readPage(at / PAGE_BYTES, output, offset + done);
      } else {
        byte[] page = new byte[PAGE_BYTES];
        readPage(at / PAGE_BYTES, page, 0);
        System.arraycopy(page, at % PAGE_BYTES, output, offset + done, part);
      }
      done += part;
    }
    return wanted;
  }

  /** Verifies the first bytes of this file or of a copy of it. Damage is blamed on this file. */
  void verify(Path content, long bytes) throws IOException {
    try (InputStream in = new BufferedInputStream(Files.newInputStream(content), 32 * PAGE_BYTES)) {
      byte[] page = new byte[PAGE_BYTES];
      for (int number = 0; (long) number * PAGE_BYTES < bytes; number++) {
        int size = (int) Math.min(PAGE_BYTES, bytes - (long) number * PAGE_BYTES);
        if (in.readNBytes(page, 0, size) < size) {
          throw new DamageException(path, "it is cut short");
        }
        if (!(size == PAGE_BYTES ? matches(number, page, 0, size) : begins(number, page, size))) {
          throw new DamageException(path, mismatchOf(number));
        }
      }
    } catch (IOException e) {
      throw Disk.asDamage(content, e);
    }
  }

  /** Compares a part of a page with the page itself, whose checksum may cover more by now. */
  private boolean begins(int number, byte[] part, int size) {
    byte[] page = new byte[PAGE_BYTES];
    readPage(number, page, 0);
    return Arrays.equals(page, 0, size, part, 0, size);
  }

  void append(byte[] bytes, int offset, int count) throws IOException {
    synchronized (files) {
      RandomAccessFile file = files.opened(this, "rw");
      file.seek(length);
      file.write(bytes, offset, count);
      updateChecksums(bytes, offset, count);
    }
  }

  private void readPage(int number, byte[] target, int offset) {
    synchronized (files) {
      int size = Math.min(PAGE_BYTES, length - number * PAGE_BYTES);
      try {
        RandomAccessFile file = files.opened(this, "r");
        file.seek((long) number * PAGE_BYTES);
        file.readFully(target, offset, size);
      } catch (EOFException e) {
        throw files.damaged(this, "it is cut short");
      } catch (IOException e) {
        throw Disk.isFailureToOpen(e)
            ? new UncheckedIOException(e)
            : files.remember(new UnreadableException(path, e));
      }
      if (!matches(number, target, offset, size)) {
        throw files.damaged(this, mismatchOf(number));
      }
    }
  }

  private boolean matches(int number, byte[] bytes, int offset, int size) {
    CRC32C crc = new CRC32C();
    crc.update(bytes, offset, size);
    return (int) crc.getValue() == checksums[number];
  }

  private static String mismatchOf(int number) {
    return "the checksum of page " + number + " does not match";
  }

  private void updateChecksums(byte[] bytes, int offset, int count) {
    int end = length;
    for (int done = 0; done < count; ) {
      if (end % PAGE_BYTES == 0) {
        lastPage.reset();
      }
      int part = Math.min(count - done, PAGE_BYTES - end % PAGE_BYTES);
      lastPage.update(bytes, offset + done, part);
      checksums[end / PAGE_BYTES] = (int) lastPage.getValue();
      done += part;
      end += part;
    }
    length = end;
  }
}
