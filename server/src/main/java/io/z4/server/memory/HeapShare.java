package io.z4.server.memory;

/**
 * The heap of one kind of use. It has some bytes of its own, and beyond those it borrows from a
 * pool that it shares with other kinds, up to a ceiling. Thread-safe.
 */
public final class HeapShare {
  /** The heap that shares borrow from. Its lock guards those shares too. */
  static final class Pool {
    private long freeBytes;

    synchronized void add(long bytes) {
      freeBytes += bytes;
    }
  }

  final long ownBytes;
  final long ceilingBytes;
  private final Pool pool;
  private long usedBytes;

  HeapShare(Pool pool, long ownBytes, long ceilingBytes) {
    this.pool = pool;
    this.ownBytes = ownBytes;
    this.ceilingBytes = ceilingBytes;
  }

  /** A share that has nothing to do with any other. */
  public static HeapShare of(long bytes) {
    return new HeapShare(new Pool(), bytes, bytes);
  }

  public long usedBytes() {
    synchronized (pool) {
      return usedBytes;
    }
  }

  /** How much more it may take now. This is negative while it is over its ceiling. */
  public long roomBytes() {
    synchronized (pool) {
      long free = Math.max(0, ownBytes - usedBytes) + Math.max(0, pool.freeBytes);
      return Math.min(free, ceilingBytes - usedBytes);
    }
  }

  /** How much it may hold now. This is less than its ceiling while others have drained the pool. */
  public long limitBytes() {
    synchronized (pool) {
      return usedBytes + roomBytes();
    }
  }

  /** Whether half of it is in use, from which point stalled clients must give up their parts. */
  public boolean isCrowded() {
    synchronized (pool) {
      return usedBytes >= roomBytes();
    }
  }

  /** Takes the bytes, unless that would leave less room than {@code keptBytes}. */
  public boolean tryAdd(long bytes, long keptBytes) {
    synchronized (pool) {
      boolean fits = bytes + keptBytes <= roomBytes();
      if (fits) {
        add(bytes);
      }
      return fits;
    }
  }

  /**
   * Counts bytes that are in use already, or gives bytes back if they are negative. What does not
   * fit is owed to the pool, so the other shares get less until it is given back.
   */
  public void add(long bytes) {
    synchronized (pool) {
      pool.freeBytes += Math.max(0, usedBytes - ownBytes);
      usedBytes += bytes;
      pool.freeBytes -= Math.max(0, usedBytes - ownBytes);
    }
  }

  public void setUsed(long bytes) {
    synchronized (pool) {
      add(bytes - usedBytes);
    }
  }
}
