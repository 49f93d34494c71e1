package io.z4.core.store;

import io.z4.core.codec.DamageException;
import io.z4.core.codec.UnreadableException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.FileWork;
import java.io.BufferedInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import jetbrains.exodus.io.Block;
import org.jspecify.annotations.Nullable;

/**
 * One of Xodus's files, with a checksum for each page. The rows' own checksums do not cover the
 * tree nodes that lead to them, and a checkpoint must not include damaged bytes. Thread-safe.
 *
 * <p>The checksums are computed at the first use. While the file is out of use they lie in a file
 * beside it, so that the heap does not grow with the store.
 */
final class XodusFile implements Block {
  static final int PAGE_BYTES = 4096;

  final Path path;
  private final long address;
  private final XodusFolder files;
  private volatile int length;
  private @Nullable PageChecksums checksums;
  private boolean checksumsAreSaved;
  private boolean deleted;
  private @Nullable RandomAccessFile handle;
  private boolean handleWrites;

  /** Where the handle stands, or -1 if that is not known. It spares most writes a system call. */
  private long handlePosition;

  XodusFile(Path path, long address, XodusFolder files) throws IOException {
    this.path = path;
    this.address = address;
    this.files = files;
    length = (int) Math.min(Files.size(path), XodusEnvironment.FILE_BYTES);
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
    if (wanted == 0) {
      return 0;
    } else if (position % PAGE_BYTES == 0 && wanted % PAGE_BYTES == 0) {
      readPages((int) position, wanted, output, offset);
    } else {
      read((int) position, wanted).get(output, offset, wanted);
    }
    return wanted;
  }

  /** Reads any bytes of the file with one system call. */
  ByteBuffer read(int position, int count) {
    int skipped = position % PAGE_BYTES;
    byte[] pages = new byte[(skipped + count + PAGE_BYTES - 1) / PAGE_BYTES * PAGE_BYTES];
    readPages(position - skipped, pages.length, pages, 0);
    return ByteBuffer.wrap(pages, skipped, count);
  }

  private void readPages(int position, int count, byte[] target, int offset) {
    try {
      readAndCheck(position, count, target, offset);
    } catch (EOFException e) {
      throw files.remember(new DamageException(path, "it is cut short"));
    } catch (IOException e) {
      throw Disk.isFailureToOpen(e)
          ? new UncheckedIOException(e)
          : files.remember(new UnreadableException(path, e));
    } catch (DamageException e) {
      throw files.remember(e);
    } finally {
      files.used(this);
    }
  }

  private synchronized void readAndCheck(int position, int count, byte[] target, int offset)
      throws IOException {
    PageChecksums sums = checksums();
    int size = Math.min(count, length - position);
    handleAt(position, false).readFully(target, offset, size);
    handlePosition = (long) position + size;
    for (int done = 0; done < size; done += PAGE_BYTES) {
      int page = (position + done) / PAGE_BYTES;
      if (!sums.matches(page, target, offset + done, Math.min(PAGE_BYTES, size - done))) {
        throw mismatchOf(page);
      }
    }
  }

  void append(byte[] bytes, int offset, int count) throws IOException {
    synchronized (this) {
      PageChecksums sums = checksums();
      handleAt(length, true).write(bytes, offset, count);
      sums.append(bytes, offset, count);
      handlePosition = (long) length + count;
      length = (int) handlePosition;
    }
    files.used(this);
  }

  /** Verifies the first bytes of this file or of a copy of it. Damage is blamed on this file. */
  void verify(Path content, long bytes) throws IOException {
    try (InputStream in = new BufferedInputStream(Files.newInputStream(content), 32 * PAGE_BYTES)) {
      PageChecksums sums = useChecksums();
      byte[] page = new byte[PAGE_BYTES];
      for (int at = 0; at < bytes; at += PAGE_BYTES) {
        int size = (int) Math.min(PAGE_BYTES, bytes - at);
        if (in.readNBytes(page, 0, size) < size) {
          throw new DamageException(path, "it is cut short");
        }
        // The checksum of a partial page may cover more by now.
        if (size == PAGE_BYTES
            ? !sums.matches(at / PAGE_BYTES, page, 0, size)
            : !read(at, size).equals(ByteBuffer.wrap(page, 0, size))) {
          throw mismatchOf(at / PAGE_BYTES);
        }
      }
    } catch (IOException e) {
      throw Disk.asDamage(content, e);
    }
  }

  /** Returns the checksums, and computes them if this is the file's first use. */
  PageChecksums useChecksums() throws IOException {
    PageChecksums sums = checksums();
    files.used(this);
    return sums;
  }

  private synchronized PageChecksums checksums() throws IOException {
    if (checksums == null) {
      checksums = checksumsAreSaved ? PageChecksums.load(savedChecksums()) : PageChecksums.of(path);
    }
    return checksums;
  }

  private Path savedChecksums() {
    return path.resolveSibling(path.getFileName() + ".sums");
  }

  private DamageException mismatchOf(int page) {
    return new DamageException(path, "the checksum of page " + page + " does not match");
  }

  private RandomAccessFile handleAt(int position, boolean writes) throws IOException {
    if (handle == null || (writes && !handleWrites)) {
      close();
      handle = new RandomAccessFile(path.toFile(), writes ? "rw" : "r");
      handleWrites = writes;
      handlePosition = 0;
    }
    boolean isThere = handlePosition == position;
    handlePosition = -1;
    if (!isThere) {
      handle.seek(position);
    }
    return handle;
  }

  synchronized void close() {
    RandomAccessFile open = handle;
    handle = null;
    if (open != null) {
      FileWork.run(open::close);
    }
  }

  /** Closes the file and frees its memory, until its next use. */
  synchronized void putAway() {
    close();
    if (checksums != null && length == XodusEnvironment.FILE_BYTES && !deleted) {
      try {
        if (!checksumsAreSaved) {
          checksums.save(savedChecksums());
          checksumsAreSaved = true;
        }
        checksums = null;
      } catch (IOException e) {
        // On a full disk, the checksums stay in memory.
      }
    }
  }

  /** The checksums stay in memory, since a checkpoint may still have to verify its link. */
  synchronized void delete() throws IOException {
    checksums();
    deleted = true;
    close();
    Files.delete(path);
    Files.deleteIfExists(savedChecksums());
  }
}
