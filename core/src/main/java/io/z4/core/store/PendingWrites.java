package io.z4.core.store;

import io.z4.core.queue.Table;
import io.z4.core.queue.TableReader;
import java.util.Arrays;
import java.util.Iterator;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.Supplier;
import jetbrains.exodus.ArrayByteIterable;
import jetbrains.exodus.env.Transaction;
import org.jspecify.annotations.Nullable;

/** One table's writes since the last flush, and the merging of them with what is stored. */
final class PendingWrites {
  /** Roughly what a row costs the heap besides its bytes. It also bounds the rows of a flush. */
  private static final int ROW_OVERHEAD_BYTES = 400;

  private static final class Write {
    /** Null for a deletion. */
    byte @Nullable [] value;

    /** Whether the key is known not to be stored, so that deleting it leaves no trace. */
    final boolean unstored;

    Write(byte @Nullable [] value, boolean unstored) {
      this.value = value;
      this.unstored = unstored;
    }

    int weight() {
      return ROW_OVERHEAD_BYTES + (value == null ? 0 : value.length);
    }
  }

  private final Table table;
  private final NavigableMap<byte[], Write> writes = new TreeMap<>(Arrays::compareUnsigned);
  private long weight;

  PendingWrites(Table table) {
    this.table = table;
  }

  long weight() {
    return weight;
  }

  void put(byte[] key, byte[] value, boolean absent) {
    Write write = new Write(value, absent);
    Write earlier = writes.putIfAbsent(key, write);
    if (earlier != null) {
      weight -= earlier.weight();
      earlier.value = value;
    }
    weight += write.weight();
  }

  void delete(byte[] key) {
    Write earlier = writes.remove(key);
    if (earlier != null) {
      weight -= earlier.weight();
    }
    if (earlier == null || !earlier.unstored) {
      writes.put(key, new Write(null, false));
      weight += ROW_OVERHEAD_BYTES;
    }
  }

  byte @Nullable [] get(byte[] key, Supplier<Snapshot> stored) {
    Write write = writes.get(key);
    return write == null ? stored.get().get(table, key) : write.value;
  }

  void scan(byte[] from, byte[] to, Snapshot stored, TableReader.Visitor visitor) {
    Merge merge = new Merge(writes.subMap(from, to).entrySet().iterator(), visitor);
    stored.scan(table, from, to, merge);
    merge.visitWritesBefore(to);
  }

  void flush(Xodus xodus, Transaction transaction) {
    var tree = xodus.tree(table);
    if (table.isScattered()) {
      // Patricia counts a deleted row's node as garbage only if the same transaction changed it.
      writes.forEach(
          (key, write) -> {
            if (write.value == null) {
              tree.put(transaction, new ArrayByteIterable(key), new ArrayByteIterable(new byte[1]));
            }
          });
    }
    writes.forEach(
        (key, write) -> {
          if (write.value == null) {
            tree.delete(transaction, new ArrayByteIterable(key));
          } else {
            tree.put(transaction, new ArrayByteIterable(key), Checksums.seal(key, write.value));
          }
        });
  }

  void clear() {
    writes.clear();
    weight = 0;
  }

  /** Is shown the stored rows, and shows its visitor the rows as the writes leave them. */
  private static final class Merge implements TableReader.Visitor {
    private final Iterator<Map.Entry<byte[], Write>> writes;
    private final TableReader.Visitor visitor;
    private Map.@Nullable Entry<byte[], Write> next;
    private boolean going = true;

    Merge(Iterator<Map.Entry<byte[], Write>> writes, TableReader.Visitor visitor) {
      this.writes = writes;
      this.visitor = visitor;
      next = writes.hasNext() ? writes.next() : null;
    }

    @Override
    public boolean visit(byte[] key, byte[] value) {
      visitWritesBefore(key);
      if (going && next != null && Arrays.equals(next.getKey(), key)) {
        visitWrite(next);
      } else if (going) {
        going = visitor.visit(key, value);
      }
      return going;
    }

    void visitWritesBefore(byte[] key) {
      while (going && next != null && Arrays.compareUnsigned(next.getKey(), key) < 0) {
        visitWrite(next);
      }
    }

    private void visitWrite(Map.Entry<byte[], Write> write) {
      byte[] value = write.getValue().value;
      going = value == null || visitor.visit(write.getKey(), value);
      next = writes.hasNext() ? writes.next() : null;
    }
  }
}
