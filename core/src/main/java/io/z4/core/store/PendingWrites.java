package io.z4.core.store;

import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.Supplier;
import jetbrains.exodus.env.Transaction;
import org.jspecify.annotations.Nullable;

/** Holds one table's writes since the last flush, and merges them with the stored rows. */
final class PendingWrites {
  /** Roughly what a row costs the heap besides its value. It also bounds the rows of a flush. */
  private static final int ROW_OVERHEAD_BYTES = 400;

  /** A flush into runs changes no stored block, so it needs little heap and time for each row. */
  private static final int RUN_ROW_OVERHEAD_BYTES = 140;

  /**
   * Each deletion that a scan skips adds this weight, so that repeated skipping soon causes a
   * flush, which removes the deletions.
   */
  private static final int PASSED_DELETION_BYTES = 32;

  /**
   * One pending write. It also holds the first 16 bytes of its key as two numbers, which decide
   * nearly every comparison quickly.
   */
  private static final class Write implements Comparable<Write> {
    final byte[] key;
    private final long first;
    private final long second;

    /** The new value, or null for a deletion. */
    byte @Nullable [] value;

    /** Whether the key is known not to be stored, so that deleting it leaves no trace. */
    boolean neverStored;

    Write(byte[] key) {
      this.key = key;
      first = KeyPrefix.at(key, 0, key.length);
      second = KeyPrefix.at(key, 8, key.length);
    }

    @Override
    public int compareTo(Write other) {
      if (first != other.first) {
        return first < other.first ? -1 : 1;
      } else if (second != other.second) {
        return second < other.second ? -1 : 1;
      }
      return Arrays.compareUnsigned(key, other.key);
    }
  }

  final Table table;
  private final NavigableMap<Write, Write> writes = new TreeMap<>();
  private long weight;

  PendingWrites(Table table) {
    this.table = table;
  }

  long weight() {
    return weight;
  }

  private int weightOf(Write write) {
    return (table.layout == Table.Layout.RUNS
            ? RUN_ROW_OVERHEAD_BYTES + write.key.length
            : ROW_OVERHEAD_BYTES)
        + (write.value == null ? 0 : write.value.length);
  }

  void put(byte[] key, byte[] value, boolean absent) {
    Write write = new Write(key);
    write.value = value;
    write.neverStored = absent;
    Write earlier = writes.putIfAbsent(write, write);
    if (earlier != null) {
      weight -= weightOf(earlier);
      earlier.value = value;
    }
    weight += weightOf(write);
  }

  void delete(byte[] key) {
    Write deletion = new Write(key);
    Write earlier = writes.remove(deletion);
    if (earlier != null) {
      weight -= weightOf(earlier);
    }
    if (earlier == null || !earlier.neverStored) {
      writes.put(deletion, deletion);
      weight += weightOf(deletion);
    }
  }

  byte @Nullable [] get(byte[] key, Supplier<Snapshot> stored) {
    Write write = writes.get(new Write(key));
    return write == null ? stored.get().get(table, key) : write.value;
  }

  void scan(byte[] from, byte[] to, Snapshot stored, TableReader.Visitor visitor) {
    Merge merge =
        new Merge(writes.subMap(new Write(from), new Write(to)).values().iterator(), visitor);
    stored.scan(table, from, to, merge);
    merge.visitWritesBefore(to);
    weight += merge.passedDeletions * PASSED_DELETION_BYTES;
  }

  void flush(XodusEnvironment xodus, Transaction transaction) {
    List<KeyValue> rows = new ArrayList<>(writes.size());
    for (Write write : writes.values()) {
      rows.add(new KeyValue(write.key, write.value));
    }
    xodus.tree(table).write(transaction, rows);
  }

  void clear() {
    writes.clear();
    weight = 0;
  }

  /** Receives the stored rows, and passes them to its visitor with the pending writes applied. */
  private static final class Merge implements TableReader.Visitor {
    private final Iterator<Write> writes;
    private final TableReader.Visitor visitor;
    private @Nullable Write next;
    private boolean going = true;
    private long passedDeletions;

    Merge(Iterator<Write> writes, TableReader.Visitor visitor) {
      this.writes = writes;
      this.visitor = visitor;
      next = writes.hasNext() ? writes.next() : null;
    }

    @Override
    public boolean visit(byte[] key, byte[] value) {
      visitWritesBefore(key);
      if (going && next != null && Arrays.equals(next.key, key)) {
        visitWrite(next);
      } else if (going) {
        going = visitor.visit(key, value);
      }
      return going;
    }

    void visitWritesBefore(byte[] key) {
      while (going && next != null && Arrays.compareUnsigned(next.key, key) < 0) {
        visitWrite(next);
      }
    }

    private void visitWrite(Write write) {
      byte[] value = write.value;
      passedDeletions += value == null ? 1 : 0;
      going = value == null || visitor.visit(write.key, value);
      next = writes.hasNext() ? writes.next() : null;
    }
  }
}
