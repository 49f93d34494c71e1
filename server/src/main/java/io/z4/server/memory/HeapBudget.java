package io.z4.server.memory;

import io.z4.core.raft.StartException;
import io.z4.core.store.StoreSizes;
import io.z4.protocol.rpc.Limits;
import java.util.ArrayList;
import java.util.List;

/**
 * Divides a peer's heap. Some parts are set aside, each {@link HeapShare} has some bytes of its
 * own, and what is left is the pool from which the shares borrow. docs/configuration.md has the
 * figures.
 */
public final class HeapBudget {
  private static final long MIB = 1 << 20;

  /** Java reports a little less than -Xmx: from 114 MiB up for -Xmx128m, by the collector. */
  static final long MIN_HEAP_BYTES = 112 * MIB;

  /** Classes, threads, meters, two backups, and the connections that have not authenticated. */
  private static final long BASE_BYTES = 14 * MIB;

  /** Each buffer of entries may be passed by one entry, and the largest is this size. */
  private static final long ENTRY_BYTES = MIB + Limits.MAX_REQUEST_BYTES;

  private final HeapShare.Pool pool = new HeapShare.Pool();
  final List<HeapShare> shares = new ArrayList<>();

  /** What is set aside for the parts that bound themselves. */
  final long fixedBytes;

  public final StoreSizes store;

  /** The size of each of Raft's buffers of entries. */
  public final int raftBufferBytes;

  /** For tasks that are being read from the store, until they count among the answers. */
  public final long loadingBytes;

  public final RequestMemory requests;
  public final HeapShare grpcAnswers;
  public final HeapShare grpcConnections;
  public final HeapShare httpConnections;
  public final HeapShare leases;
  public final HeapShare sql;

  /** The entries on their way between peers. A peer's own entries count among its requests. */
  final HeapShare replication;

  /** Throws a {@link StartException} if the heap is too small. */
  public HeapBudget(long heapBytes) {
    if (heapBytes < MIN_HEAP_BYTES) {
      throw new StartException(
          ("Java's heap is %d MiB, and a peer needs %d; put -Xmx128m or more in JAVA_OPTS, or give"
                  + " the container 256 MiB")
              .formatted(heapBytes / MIB, MIN_HEAP_BYTES / MIB));
    }
    long usualCacheBytes = Math.min((heapBytes - 96 * MIB) / 6, StoreSizes.FULL.cacheBytes());
    // Only the cache grows with a large heap. A larger write buffer would mean longer pauses.
    long cacheBytes = usualCacheBytes + Math.max(0, heapBytes - 512 * MIB) / 8;
    store = new StoreSizes(cacheBytes, usualCacheBytes / 4);
    raftBufferBytes = (int) (usualCacheBytes / 6);
    long scalable = heapBytes - 64 * MIB;
    loadingBytes = Math.max(8 * MIB, scalable / 12);
    // Xodus has an entry for each page that it caches, and copies the write buffer to flush it.
    long storeBytes = cacheBytes * 9 / 8 + 2 * (store.writeBufferBytes() + ENTRY_BYTES);
    // A collector cannot fill its survivor space, or the gap before a large array.
    long collectorBytes = heapBytes / 16;
    fixedBytes = BASE_BYTES + collectorBytes + storeBytes + loadingBytes;

    // A leader has a buffer for each of four followers. A follower has the frames that arrive, a
    // cache of twice the size, the entries that wait to be applied, and the one that is decoded.
    replication = share(0, 5L * raftBufferBytes + 4 * ENTRY_BYTES);
    requests =
        new RequestMemory(
            fixedShare(scalable / 48),
            fixedShare(scalable / 20),
            fixedShare(Math.max(18 * MIB, scalable / 7)),
            fixedShare(scalable / 48),
            share(MIB / 2, heapBytes / 32),
            share(4 * MIB, scalable / 8));
    grpcAnswers = share(4 * MIB, scalable / 6);
    grpcConnections = share(3 * MIB, heapBytes * 2 / 5);
    httpConnections = share(2 * MIB, heapBytes * 2 / 5);
    leases = share(MIB / 2, heapBytes / 7);
    sql = share(8 * MIB, heapBytes / 3);
    pool.add(heapBytes - fixedBytes - shares.stream().mapToLong(share -> share.ownBytes).sum());
    setAlone(false);
  }

  /** The only peer of a cluster replicates nothing, and leaves that part to the pool. */
  public void setAlone(boolean alone) {
    replication.setUsed(alone ? 0 : replication.ceilingBytes);
  }

  private HeapShare fixedShare(long bytes) {
    return share(bytes, bytes);
  }

  private HeapShare share(long ownBytes, long ceilingBytes) {
    HeapShare share = new HeapShare(pool, ownBytes, ceilingBytes);
    shares.add(share);
    return share;
  }
}
