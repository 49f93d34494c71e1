package io.z4.core.store;

import static java.util.Objects.requireNonNull;

import io.z4.core.disk.Disk;
import io.z4.core.disk.FileCheck;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import java.io.IOException;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The tables on disk. Writes gather in memory until {@link #flush}, so a task that is acked soon
 * after its push never reaches Xodus.
 *
 * <p>The store's own folder is scratch space: it is never synced, and each start rebuilds it from a
 * checkpoint, on top of which the log is replayed. Owned by one thread, which is never interrupted.
 */
public final class Store implements Tables, AutoCloseable {
  /** The store is quiet once its write buffer has not been full in this many collections. */
  private static final int QUIET_COLLECTIONS = 3;

  /**
   * One entry may write far more than the buffer holds. Beyond this many buffers, the store does
   * not wait for its end.
   */
  private static final int MAX_BUFFERS = 3;

  private static final int MIN_EARLY_FLUSH_BYTES = 1 << 20;
  private static final int WRITES_PER_CHECK = 64;

  private final long writeBufferBytes;
  private int writes;
  final XodusEnvironment xodus;
  private final Map<Table, PendingWrites> pending = new EnumMap<>(Table.class);
  private final Supplier<Snapshot> stored = this::stored;
  private @Nullable Snapshot reading;
  private long collectionsSinceFull;

  private Store(XodusEnvironment xodus, long writeBufferBytes) {
    this.writeBufferBytes = writeBufferBytes;
    this.xodus = xodus;
    for (Table table : Table.values()) {
      pending.put(table, new PendingWrites(table));
    }
  }

  /**
   * Discards whatever {@code folder} holds.
   *
   * @param checkpoint a folder that {@link Snapshot#writeTo} filled, or null to start empty
   */
  public static Store open(Path folder, @Nullable Path checkpoint, Disk disk) throws IOException {
    return open(folder, checkpoint, disk, StoreSizes.FULL);
  }

  public static Store open(Path folder, @Nullable Path checkpoint, Disk disk, StoreSizes sizes)
      throws IOException {
    return new Store(
        new XodusEnvironment(folder, checkpoint, disk, sizes), sizes.writeBufferBytes());
  }

  @Override
  public byte @Nullable [] get(Table table, byte[] key) {
    return pending(table).get(key, stored);
  }

  @Override
  public void scan(Table table, byte[] from, byte[] to, Visitor visitor) {
    pending(table).scan(from, to, stored(), visitor);
  }

  @Override
  public void insert(Table table, byte[] key, byte[] value) {
    pending(table).put(key, value, true);
    written();
  }

  @Override
  public void put(Table table, byte[] key, byte[] value) {
    pending(table).put(key, value, false);
    written();
  }

  @Override
  public void delete(Table table, byte[] key) {
    pending(table).delete(key);
    written();
  }

  /**
   * No snapshot is taken in the middle of an entry, so none sees what this flushes before the rest.
   */
  private void written() {
    if (++writes % WRITES_PER_CHECK == 0
        && weight(table -> true)
            >= Math.max(MIN_EARLY_FLUSH_BYTES, MAX_BUFFERS * writeBufferBytes)) {
      flush();
    }
  }

  public boolean needsFlush() {
    return weight(table -> true) >= writeBufferBytes;
  }

  private long weight(Predicate<Table> which) {
    long weight = 0;
    for (PendingWrites writes : pending.values()) {
      weight += which.test(writes.table) ? writes.weight() : 0;
    }
    return weight;
  }

  public void flush() {
    if (needsFlush()) {
      collectionsSinceFull = 0;
    }
    endReads();
    boolean mostlyRuns =
        weight(table -> table.layout == Table.Layout.RUNS) > weight(table -> true) / 2;
    xodus.write(
        !mostlyRuns,
        transaction -> pending.values().forEach(writes -> writes.flush(xodus, transaction)));
    pending.values().forEach(PendingWrites::clear);
    xodus.merger().flushed();
  }

  /**
   * Ends the read transaction. Call it after each piece of work, since an open transaction keeps
   * files from being deleted.
   */
  public void endReads() {
    if (reading != null) {
      reading.close();
      reading = null;
    }
  }

  /** The tables as of the last {@link #flush}. */
  public Snapshot snapshot() {
    return new Snapshot(xodus);
  }

  /**
   * Has another thread give back the space of deleted rows, for up to a second. Throws if any
   * thread has found damage.
   */
  public void collect(boolean diskIsLow, long mayCopyBytes) {
    xodus.throwIfDamaged();
    // While a snapshot is open, a merge frees none of its inputs. The other half is the
    // collector's.
    xodus.merger().allow(diskIsLow && xodus.openSnapshots.get() > 0 ? 0 : mayCopyBytes / 2);
    xodus
        .collector()
        .startRound(++collectionsSinceFull > QUIET_COLLECTIONS, diskIsLow, mayCopyBytes);
  }

  /** A check for each file, which passes once the file is out of use. Any thread may use them. */
  public List<FileCheck> fileChecks() {
    return xodus.fileChecks();
  }

  /** The size on disk, rounded up to whole files. Any thread may call it. */
  public long diskBytes() {
    return xodus.diskBytes();
  }

  /** When garbage was last collected, or 0. Any thread may call it. */
  public long lastCollectionMillis() {
    return xodus.collector().lastMillis();
  }

  @Override
  public void close() {
    endReads();
    xodus.close();
  }

  private PendingWrites pending(Table table) {
    return requireNonNull(pending.get(table));
  }

  private Snapshot stored() {
    if (reading == null) {
      reading = snapshot();
    }
    return reading;
  }
}
