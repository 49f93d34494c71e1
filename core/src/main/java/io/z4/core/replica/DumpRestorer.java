package io.z4.core.replica;

import io.z4.core.codec.MalformedException;
import io.z4.core.disk.Disk;
import io.z4.core.queue.read.StoredQueues;
import io.z4.core.queue.read.TableAudit;
import io.z4.core.queue.schema.Counters;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.store.Snapshot;
import io.z4.core.store.Store;
import java.io.IOException;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.Map;

/**
 * Builds the state of a new cluster from the rows of a {@link Dump}. The rows are not trusted: any
 * that are inconsistent cause a {@link MalformedException}. Owned by one thread.
 */
public final class DumpRestorer implements AutoCloseable {
  /** The longest real key holds a name of 255 bytes. */
  private static final int MAX_KEY_BYTES = 1024;

  private final Store store;
  private final Runnable checkCancelled;
  private final Map<Table, byte[]> lastKeys = new EnumMap<>(Table.class);

  /**
   * Discards whatever {@code scratch} holds.
   *
   * @param checkCancelled is called often during long work, and can end the work by throwing
   */
  public DumpRestorer(Path scratch, Disk disk, Runnable checkCancelled) throws IOException {
    store = Store.open(scratch, null, disk);
    this.checkCancelled = checkCancelled;
  }

  public void add(Table table, byte[] key, byte[] value) {
    checkCancelled.run();
    if (key.length > MAX_KEY_BYTES
        || Arrays.compareUnsigned(key, Keys.first()) < 0
        || Arrays.compareUnsigned(key, Keys.end()) >= 0) {
      throw new MalformedException(table + " has a key that no row can have");
    }
    byte[] last = lastKeys.put(table, key);
    if (last != null && Arrays.compareUnsigned(last, key) >= 0) {
      throw new MalformedException("the keys of " + table + " are out of order");
    }
    store.insert(table, key, value);
    if (store.needsFlush()) {
      store.flush();
    }
  }

  /** Checks the tables against each other, and fills an empty folder with a checkpoint's files. */
  public Dump.Totals finish(Path checkpoint) throws IOException {
    Counters.skipLeaseNumbers(store, new SecureRandom().nextLong());
    store.flush();
    try (Snapshot snapshot = store.snapshot()) {
      TableAudit.Report audit = TableAudit.of(snapshot, checkCancelled);
      if (!audit.findings().isEmpty()) {
        throw new MalformedException(audit.findings().get(0));
      }
      // The audit only counts the schedules, so they are decoded here.
      new StoredQueues(snapshot).schedules().forEachRemaining(decoded -> checkCancelled.run());
      snapshot.writeTo(checkpoint);
      for (Path file : Disk.list(checkpoint)) {
        snapshot.verify(file);
      }
      return new Dump.Totals(audit.queues(), audit.tasks());
    }
  }

  @Override
  public void close() {
    store.close();
  }
}
