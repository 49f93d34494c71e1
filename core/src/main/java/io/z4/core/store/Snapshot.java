package io.z4.core.store;

import static java.util.Objects.requireNonNull;

import io.z4.core.disk.FileWork;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.Map;
import jetbrains.exodus.env.Transaction;
import org.jspecify.annotations.Nullable;

/**
 * The tables as of one flush. While a snapshot is open, the store cannot give space back. Once the
 * store is closed, {@link #get} and {@link #scan} throw a {@link StoreClosedException}. One thread
 * at a time may use a snapshot, but never a thread that can be interrupted.
 */
public final class Snapshot implements TableReader, AutoCloseable {
  private final XodusEnvironment xodus;
  private final Transaction transaction;
  private final Map<Table, TableTree.View> views = new EnumMap<>(Table.class);
  private final Map<Path, FileWork> writtenFiles = new HashMap<>();

  Snapshot(XodusEnvironment xodus) {
    this.xodus = xodus;
    transaction = xodus.beginRead();
    xodus.openSnapshots.incrementAndGet();
  }

  @Override
  public byte @Nullable [] get(Table table, byte[] key) {
    requireOpenStore();
    try {
      return view(table).get(key);
    } finally {
      requireOpenStore();
    }
  }

  @Override
  public void scan(Table table, byte[] from, byte[] to, Visitor visitor) {
    requireOpenStore();
    try {
      view(table).scan(from, to, visitor);
    } finally {
      requireOpenStore();
    }
  }

  /**
   * A transaction of a closed store goes on reading, from files that may hold other data by then.
   * So neither the result nor the failure of a read counts unless the store is still open after it.
   */
  private void requireOpenStore() {
    if (xodus.isClosed()) {
      throw new StoreClosedException();
    }
  }

  private TableTree.View view(Table table) {
    return views.computeIfAbsent(table, absent -> xodus.tree(absent).view(transaction));
  }

  /** Fills an empty folder with files from which {@link Store#open} gives these tables. */
  public void writeTo(Path folder) throws IOException {
    writtenFiles.putAll(xodus.shareFiles(transaction, folder));
  }

  /** Throws a {@code DamageException} unless a file from {@link #writeTo} is as it should be. */
  public void verify(Path file) throws IOException {
    requireNonNull(writtenFiles.get(file)).perform();
  }

  @Override
  public void close() {
    try {
      if (!transaction.isFinished()) {
        xodus.openSnapshots.decrementAndGet();
        transaction.abort();
      }
    } catch (RuntimeException e) {
      if (!xodus.isClosed()) {
        throw e;
      }
    }
  }
}
