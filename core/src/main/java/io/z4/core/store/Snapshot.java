package io.z4.core.store;

import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.Map;
import jetbrains.exodus.env.Transaction;
import org.jspecify.annotations.Nullable;

/**
 * The tables as of one flush. Any one thread at a time may use it, but never one that can be
 * interrupted. While it is open, the store cannot give space back.
 */
public final class Snapshot implements TableReader, AutoCloseable {
  private final Xodus xodus;
  private final Transaction transaction;
  private final Map<Table, Tree.View> views = new EnumMap<>(Table.class);

  Snapshot(Xodus xodus) {
    this.xodus = xodus;
    transaction = xodus.beginRead();
  }

  @Override
  public byte @Nullable [] get(Table table, byte[] key) {
    return view(table).get(key);
  }

  @Override
  public void scan(Table table, byte[] from, byte[] to, Visitor visitor) {
    view(table).scan(from, to, visitor);
  }

  private Tree.View view(Table table) {
    Tree.View view = views.get(table);
    if (view == null) {
      view = xodus.tree(table).view(transaction);
      views.put(table, view);
    }
    return view;
  }

  /** Fills an empty folder with files from which {@link Store#open} gives these tables. */
  public void writeTo(Path folder) throws IOException {
    xodus.shareFiles(transaction, folder);
  }

  @Override
  public void close() {
    if (!transaction.isFinished()) {
      transaction.abort();
    }
  }
}
