package io.z4.core.store;

import io.z4.core.codec.DamageException;
import io.z4.core.disk.Disk;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.zip.CRC32C;
import jetbrains.exodus.log.LogUtil;

/**
 * Checksums of what Xodus has written, taken at once and kept until a checkpoint's manifest has the
 * whole file. A row's own checksum misses damage to the tree around it, which a checkpoint would
 * otherwise keep for good and pass on to other peers. Thread-safe.
 */
final class FreshFiles {
  private static final int BLOCK_BYTES = 64 * 1024;

  private record Sum(long bytes, long crc) {}

  private final Path folder;
  private final int fileBytes;
  private final Map<Path, Sum> sums = new ConcurrentHashMap<>();

  /** Of the last file, up to {@link #address}. */
  private final CRC32C running = new CRC32C();

  private long address;

  /** Begins with the file that holds the address {@code end}. */
  FreshFiles(Path folder, int fileBytes, long end) {
    this.folder = folder;
    this.fileBytes = fileBytes;
    address = end - end % fileBytes;
  }

  /** Takes in what has been committed up to the address {@code end}. */
  synchronized void extendTo(long end) throws IOException {
    while (address < end) {
      long start = address - address % fileBytes;
      long bytes = Math.min(fileBytes, end - start);
      Path file = folder.resolve(LogUtil.getLogFilename(start));
      if (address == start) {
        running.reset();
      }
      if (addUnlessCollected(running, file, address - start, bytes)) {
        sums.put(file, new Sum(bytes, running.getValue()));
      }
      address = start + bytes;
    }
  }

  /** Call after a checkpoint has taken the files up to the address {@code end}. */
  void verify(long end) throws IOException {
    for (Map.Entry<Path, Sum> entry : Map.copyOf(sums).entrySet()) {
      Path file = entry.getKey();
      Sum sum = entry.getValue();
      CRC32C crc = new CRC32C();
      boolean exists = addUnlessCollected(crc, file, 0, sum.bytes);
      if (exists && crc.getValue() != sum.crc) {
        throw new DamageException(file, "it has changed since it was written");
      }
      boolean shared = LogUtil.getAddress(String.valueOf(file.getFileName())) + fileBytes < end;
      if (!exists || (shared && sum.bytes == fileBytes)) {
        sums.remove(file);
      }
    }
  }

  private static boolean addUnlessCollected(CRC32C crc, Path file, long from, long to)
      throws IOException {
    try (FileChannel channel = FileChannel.open(file)) {
      for (long at = from; at < to; at += BLOCK_BYTES) {
        crc.update(Disk.read(channel, at, (int) Math.min(BLOCK_BYTES, to - at)));
      }
      return true;
    } catch (NoSuchFileException e) {
      return false;
    }
  }
}
