package io.z4.core.replica;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.DamageException;
import io.z4.core.codec.MalformedException;
import io.z4.core.disk.Disk;
import io.z4.core.disk.FileCheck;
import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.raft.StateMachine;
import io.z4.core.store.Snapshot;
import io.z4.core.store.Store;
import io.z4.core.store.StoreSizes;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One peer's copy of the queues. Owned by the apply thread, unless a method says otherwise. */
public final class Replica implements StateMachine {
  /** A listener is called on the apply thread, in the order of the log, and must not block. */
  public interface Listener {
    /** See {@link StateMachine#lead}. */
    void lead(long term);

    /** Reports the outcome of an entry. It is called only while this peer leads. */
    void applied(long index, Outcome outcome);

    /** See {@link StateMachine#follow}. */
    void follow();
  }

  public static final long RECLAIM_MILLIS = 1000;

  /** A deletion frees nothing while it is in the write buffer, so it stays there only this long. */
  private static final int RECLAIMS_PER_FLUSH = 5;

  private record OpenStore(Store store, QueueMachine machine) {}

  private final Path storeFolder;
  private final Disk disk;
  private final Runnable beforeFlush;
  private final Listener listener;
  private final StoreSizes sizes;
  private final AtomicLong receivedEntries = new AtomicLong();
  private final AtomicLong appliedEntries = new AtomicLong();

  private final StateDigests digests = new StateDigests();
  private volatile @Nullable OpenStore open;
  private int version;
  private boolean leading;
  private boolean changedSinceFlush;
  private int reclaimsSinceFlush;

  /** {@code beforeFlush} may make room on the disk: a failed write of the store halts the peer. */
  public Replica(Path storeFolder, Disk disk, Runnable beforeFlush, Listener listener) {
    this(storeFolder, disk, beforeFlush, listener, StoreSizes.FULL);
  }

  public Replica(
      Path storeFolder, Disk disk, Runnable beforeFlush, Listener listener, StoreSizes sizes) {
    this.sizes = sizes;
    this.storeFolder = storeFolder;
    this.disk = disk;
    this.beforeFlush = beforeFlush;
    this.listener = listener;
  }

  @Override
  public void restore(@Nullable Path checkpoint) throws IOException {
    close();
    beforeFlush.run();
    Store store = Store.open(storeFolder, checkpoint, disk, sizes);
    open = new OpenStore(store, readStore(store, () -> new QueueMachine(store)));
  }

  @Override
  public void useVersion(int version) {
    // The counters hold the version, and the next snapshot must show it.
    changedSinceFlush |= version > this.version;
    this.version = version;
    opened().machine.useVersion(version);
  }

  /** The cluster version of the state. */
  public int version() {
    return version;
  }

  @Override
  public void apply(long index, byte[] entry) {
    receivedEntries.incrementAndGet();
    Batch batch = Batch.decode(entry);
    Outcome outcome = read(machine -> machine.apply(batch));
    changedSinceFlush |= !batch.commands().isEmpty();
    appliedEntries.incrementAndGet();
    if (batch.commands().contains(new Command.Mark())) {
      digests.keep(index, snapshot());
    }
    if (leading) {
      listener.applied(index, outcome);
    }
    if (opened().store.needsFlush()) {
      flush();
    }
  }

  @Override
  public void lead(long term) {
    leading = true;
    listener.lead(term);
  }

  @Override
  public void follow() {
    leading = false;
    listener.follow();
  }

  /** Queries the current state. No entry is applied meanwhile, so the query must be short. */
  public <T> T read(Function<QueueMachine, T> question) {
    OpenStore current = opened();
    return readStore(current.store, () -> question.apply(current.machine));
  }

  /** The whole state as it is now, for long reads on another thread. The caller closes it. */
  public Snapshot snapshot() {
    if (changedSinceFlush) {
      flush();
    }
    return opened().store.snapshot();
  }

  /** The whole state as rows, for a backup. The caller closes it. */
  public Dump dump() {
    return new Dump(snapshot());
  }

  /**
   * The SHA-256 of the state after an entry with a {@link Command.Mark}, which must be the latest
   * such entry, and applied within the last 20 seconds. Any thread may call it.
   */
  public CompletableFuture<String> digest(long index) {
    return digests.digest(index);
  }

  @Override
  public Frozen freeze() {
    Snapshot snapshot = snapshot();
    return new Frozen() {
      @Override
      public void writeTo(Path folder) throws IOException {
        snapshot.writeTo(folder);
      }

      @Override
      public void verify(Path file) throws IOException {
        snapshot.verify(file);
      }

      @Override
      public void close() {
        snapshot.close();
      }
    };
  }

  @Override
  public long diskBytes() {
    OpenStore current = open;
    return current == null ? 0 : current.store.diskBytes();
  }

  @Override
  public List<FileCheck> fileChecks() {
    OpenStore current = open;
    return current == null ? List.of() : current.store.fileChecks();
  }

  /** Gives back the space of what was deleted. Call it every {@link #RECLAIM_MILLIS}. */
  public void reclaimSpace(boolean diskIsLow, long mayCopyBytes) {
    OpenStore current = open;
    if (current == null) {
      return;
    }
    if (changedSinceFlush && ++reclaimsSinceFlush >= RECLAIMS_PER_FLUSH) {
      flush();
    }
    current.store.collect(diskIsLow, mayCopyBytes);
  }

  /** When the store last collected garbage, in Unix milliseconds, or 0. Any thread may call it. */
  public long lastCollectionMillis() {
    OpenStore current = open;
    return current == null ? 0 : current.store.lastCollectionMillis();
  }

  /** How many entries were received since this process started. Any thread may call it. */
  public long receivedEntries() {
    return receivedEntries.get();
  }

  /** How many entries were applied since this process started. Any thread may call it. */
  public long appliedEntries() {
    return appliedEntries.get();
  }

  @Override
  public void close() {
    OpenStore current = open;
    open = null;
    if (current != null) {
      digests.forget();
      current.store.close();
    }
  }

  private void flush() {
    beforeFlush.run();
    opened().machine.save();
    opened().store.flush();
    changedSinceFlush = false;
    reclaimsSinceFlush = 0;
  }

  private <T> T readStore(Store store, Supplier<T> work) {
    try {
      return work.get();
    } catch (MalformedException e) {
      throw new DamageException(storeFolder, e.getMessage());
    } finally {
      store.endReads();
    }
  }

  private OpenStore opened() {
    return requireNonNull(open);
  }
}
