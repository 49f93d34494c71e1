package io.z4.core.store;

/**
 * The heap that a store may take.
 *
 * @param cacheBytes for the pages of its files
 * @param writeBufferBytes for pending writes. It also bounds the pause of a flush.
 */
public record StoreSizes(long cacheBytes, long writeBufferBytes) {
  public static final StoreSizes FULL = new StoreSizes(24 << 20, 6 << 20);
}
