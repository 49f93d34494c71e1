package io.z4.core.store;

/**
 * The heap that a store may take.
 *
 * @param cacheBytes for the pages of its files
 * @param writeBufferBytes for pending writes. It also bounds the pause of a flush.
 */
public record StoreSizes(long cacheBytes, long writeBufferBytes) {
  public static final StoreSizes FULL = new StoreSizes(24 << 20, 6 << 20);

  /** The part of the cache that holds blocks of runs. */
  long runCacheBytes() {
    return cacheBytes / 8;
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
