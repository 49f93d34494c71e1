package io.z4.core.disk;

import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.SplittableRandom;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Says when the disk is too full for pushes. It also keeps a reserve file, which it gives up when
 * another program takes the last free bytes, so that acks and deletes still find room. Thread-safe.
 */
public final class DiskSpace {
  private static final Logger LOG = LoggerFactory.getLogger(DiskSpace.class);
  private static final long MAX_FLOOR_BYTES = 128 << 20;
  private static final long MAX_RESERVE_BYTES = 32 << 20;
  private static final long MIN_COPY_BYTES = 4 << 20;

  private final Path reserve;
  private final FileStore fileStore;
  private final long floorBytes;
  private final long reserveBytes;
  private volatile boolean low;
  private volatile long freeBytes;

  public DiskSpace(Path folder) throws IOException {
    reserve = folder.resolve("reserve");
    fileStore = Files.getFileStore(folder);
    floorBytes = Math.min(MAX_FLOOR_BYTES, fileStore.getTotalSpace() / 4);
    reserveBytes = Math.min(MAX_RESERVE_BYTES, fileStore.getTotalSpace() / 8);
    check();
  }

  /** Whether pushes must be refused, as of the last {@link #check}. Never blocks. */
  public boolean isLow() {
    return low;
  }

  /** The free space as of the last {@link #check}. Never blocks. */
  public long freeBytes() {
    return freeBytes;
  }

  /**
   * How much the store may copy in a second to free space, as of the last {@link #check}. The old
   * files stay until the next checkpoint, and the copies must neither fill the disk nor stop
   * pushes.
   */
  public long bytesForCopies() {
    return low ? freeBytes / 8 : Math.max(MIN_COPY_BYTES, (freeBytes - floorBytes) / 4);
  }

  /** Whether most of the reserve is spent too, as of the last {@link #check}. Never blocks. */
  public boolean isRunningOut() {
    return freeBytes < reserveBytes / 2;
  }

  /** Measures the free space. Call it before a large write. */
  public void check() {
    long free;
    try {
      free = fileStore.getUsableSpace();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    freeBytes = free;
    if (free < reserveBytes / 2) {
      makeRoom();
    }
    // Pushes resume only above the floor plus the reserve, so freeing the reserve admits none.
    boolean nowLow = free < (low ? floorBytes + reserveBytes : floorBytes);
    if (nowLow != low) {
      low = nowLow;
      LOG.warn("{} MiB of disk are free: pushes are {}", free >> 20, low ? "refused" : "accepted");
    }
  }

  /** Gives up the reserve. Returns whether there was one. */
  public boolean makeRoom() {
    try {
      return Files.deleteIfExists(reserve);
    } catch (IOException e) {
      return false;
    }
  }

  /** Measures the free space, and fills the reserve if there is room. For one thread only. */
  public void maintain() {
    check();
    if (freeBytes < floorBytes + reserveBytes) {
      return;
    }
    try {
      if (!Files.exists(reserve) || Files.size(reserve) < reserveBytes) {
        // The bytes are random, since a compressing file system would otherwise reserve nothing.
        byte[] block = new byte[256 * 1024];
        new SplittableRandom().nextBytes(block);
        try (OutputStream out = Files.newOutputStream(reserve)) {
          for (long written = 0; written < reserveBytes; written += block.length) {
            out.write(block);
          }
        }
      }
    } catch (IOException e) {
      LOG.warn("Could not fill {}: {}", reserve, e.toString());
      makeRoom();
    }
  }
}
