package io.z4.core.store;

/**
 * The heap that a store may take.
 *
 * @param cacheBytes for the pages of its files, and the blocks of its runs
 * @param writeBufferBytes for pending writes. It also bounds the pause of a flush.
 * @param openFiles how many files stay open, each with 4 KiB of checksums
 */
public record StoreSizes(long cacheBytes, long writeBufferBytes, int openFiles) {
  public static final StoreSizes FULL = new StoreSizes(24 << 20, 6 << 20);

  /** The open files cover 4 GiB, or less with a small cache. */
  public StoreSizes(long cacheBytes, long writeBufferBytes) {
    this(cacheBytes, writeBufferBytes, (int) Math.min(1024, cacheBytes >> 13));
  }

  long pageCacheBytes() {
    return cacheBytes * 3 / 4;
  }

  long runCacheBytes() {
    return cacheBytes - pageCacheBytes();
  }

  /** A scan holds one block of each run, and the cache should hold those of a few scans. */
  int runBlockBytes() {
    return (int) Math.max(64, Math.min(16 << 10, writeBufferBytes / 384));
  }

  /** What one step of a merge reads. It holds that and its output, but never during a flush. */
  long mergeStepBytes() {
    return writeBufferBytes / 3;
  }
}
