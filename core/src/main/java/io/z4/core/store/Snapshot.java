package io.z4.core.store;

import io.z4.core.queue.Table;
import io.z4.core.queue.TableReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import jetbrains.exodus.ArrayByteIterable;
import jetbrains.exodus.ByteIterable;
import jetbrains.exodus.env.Cursor;
import jetbrains.exodus.env.Transaction;
import org.jspecify.annotations.Nullable;

/**
 * The tables as of one flush. Any one thread at a time may use it, but never one that can be
 * interrupted. While it is open, the store cannot give space back.
 */
public final class Snapshot implements TableReader, AutoCloseable {
  private final Xodus xodus;
  private final Transaction transaction;

  Snapshot(Xodus xodus) {
    this.xodus = xodus;
    transaction = xodus.beginRead();
  }

  @Override
  public byte @Nullable [] get(Table table, byte[] key) {
    ByteIterable value = xodus.tree(table).get(transaction, new ArrayByteIterable(key));
    return value == null ? null : Checksums.open(key, value);
  }

  @Override
  public void scan(Table table, byte[] from, byte[] to, Visitor visitor) {
    try (Cursor cursor = xodus.tree(table).openCursor(transaction)) {
      boolean found = cursor.getSearchKeyRange(new ArrayByteIterable(from)) != null;
      for (; found; found = cursor.getNext()) {
        ByteIterable stored = cursor.getKey();
        byte[] key = Arrays.copyOf(stored.getBytesUnsafe(), stored.getLength());
        // Checked first: a damaged key must not pass for the end of the range.
        byte[] value = Checksums.open(key, cursor.getValue());
        if (Arrays.compareUnsigned(key, to) >= 0 || !visitor.visit(key, value)) {
          return;
        }
      }
    }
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
