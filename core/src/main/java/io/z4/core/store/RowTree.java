package io.z4.core.store;

import io.z4.core.queue.schema.TableReader;
import java.util.Arrays;
import java.util.List;
import jetbrains.exodus.ArrayByteIterable;
import jetbrains.exodus.ByteIterable;
import jetbrains.exodus.env.Transaction;
import org.jspecify.annotations.Nullable;

/** Stores each row as one Xodus value, which suits a table that is written at scattered keys. */
record RowTree(jetbrains.exodus.env.Store store, LargeValues values) implements TableTree {
  /**
   * Until it is flushed, a transaction holds each Patricia node that it has changed, at up to 7 KiB
   * of heap. In a large table, each scattered write changes another one.
   */
  private static final int ROWS_PER_FLUSH = 1000;

  @Override
  public View view(Transaction transaction) {
    return new View() {
      @Override
      public byte @Nullable [] get(byte[] key) {
        ByteIterable value = store.get(transaction, new ArrayByteIterable(key));
        return value == null ? null : RowChecksums.verify(key, values.bytesOf(value));
      }

      @Override
      public void scan(byte[] from, byte[] to, TableReader.Visitor visitor) {
        scanFrom(
            transaction,
            from,
            (key, value) -> Arrays.compareUnsigned(key, to) < 0 && visitor.visit(key, value));
      }
    };
  }

  /** Verifies each row first, so that a damaged key is not taken for the end of a range. */
  void scanFrom(Transaction transaction, byte[] from, TableReader.Visitor visitor) {
    try (jetbrains.exodus.env.Cursor cursor = store.openCursor(transaction)) {
      boolean going = cursor.getSearchKeyRange(new ArrayByteIterable(from)) != null;
      while (going) {
        byte[] key = keyAt(cursor);
        byte[] value = RowChecksums.verify(key, values.bytesOf(cursor.getValue()));
        going = visitor.visit(key, value) && cursor.getNext();
      }
    }
  }

  /** Finds rows in one transaction, and does so without a search if they follow each other. */
  final class Finder implements AutoCloseable {
    private final jetbrains.exodus.env.Cursor cursor;
    private byte @Nullable [] found;

    Finder(Transaction transaction) {
      cursor = store.openCursor(transaction);
    }

    /** Returns the first row from a key on. */
    @Nullable KeyValue ceiling(byte[] key) {
      boolean isNext =
          found != null
              && Arrays.compareUnsigned(found, key) < 0
              && cursor.getNext()
              && Arrays.compareUnsigned(keyAt(cursor), key) >= 0;
      if (!isNext && cursor.getSearchKeyRange(new ArrayByteIterable(key)) == null) {
        found = null;
        return null;
      }
      found = keyAt(cursor);
      return new KeyValue(found, RowChecksums.verify(found, values.bytesOf(cursor.getValue())));
    }

    @Override
    public void close() {
      cursor.close();
    }
  }

  static byte[] keyAt(jetbrains.exodus.env.Cursor cursor) {
    ByteIterable stored = cursor.getKey();
    return Arrays.copyOf(stored.getBytesUnsafe(), stored.getLength());
  }

  @Override
  public void write(Transaction transaction, List<KeyValue> writes) {
    for (int from = 0; from < writes.size(); from += ROWS_PER_FLUSH) {
      if (from > 0 && store.getConfig().prefixing && !transaction.flush()) {
        throw new IllegalStateException("an exclusive transaction met another");
      }
      writeSome(transaction, writes.subList(from, Math.min(writes.size(), from + ROWS_PER_FLUSH)));
    }
  }

  private void writeSome(Transaction transaction, List<KeyValue> writes) {
    if (store.getConfig().prefixing) {
      // Patricia counts a deleted row's node as garbage only if the same transaction changed it.
      for (KeyValue row : writes) {
        if (row.value() == null) {
          store.put(
              transaction, new ArrayByteIterable(row.key()), new ArrayByteIterable(new byte[1]));
        }
      }
    }
    for (KeyValue row : writes) {
      byte[] value = row.value();
      if (value == null) {
        store.delete(transaction, new ArrayByteIterable(row.key()));
      } else {
        store.put(
            transaction, new ArrayByteIterable(row.key()), RowChecksums.seal(row.key(), value));
      }
    }
  }
}
