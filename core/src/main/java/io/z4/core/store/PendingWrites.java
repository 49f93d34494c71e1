package io.z4.core.store;

import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.store.SortedWrites.Write;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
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

  final Table table;
  private final SortedWrites writes = new SortedWrites();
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
    Write earlier = writes.find(write);
    if (earlier == null) {
      writes.addSought(write);
    } else {
      weight -= weightOf(earlier);
      earlier.value = value;
    }
    weight += weightOf(write);
  }

  void delete(byte[] key) {
    Write deletion = new Write(key);
    Write earlier = writes.find(deletion);
    if (earlier == null) {
      writes.addSought(deletion);
      weight += weightOf(deletion);
    } else if (earlier.neverStored) {
      writes.removeFound();
      weight -= weightOf(earlier);
    } else {
      weight += weightOf(deletion) - weightOf(earlier);
      earlier.value = null;
    }
  }

  byte @Nullable [] get(byte[] key, Supplier<Snapshot> stored) {
    Write write = writes.find(new Write(key));
    return write == null ? stored.get().get(table, key) : write.value;
  }

  void scan(byte[] from, byte[] to, Snapshot stored, TableReader.Visitor visitor) {
    Merge merge = new Merge(writes.from(from), visitor);
    stored.scan(table, from, to, merge);
    merge.visitWritesBefore(to);
    weight += merge.passedDeletions * PASSED_DELETION_BYTES;
  }

  void flush(XodusEnvironment xodus, Transaction transaction) {
    List<KeyValue> rows = new ArrayList<>();
    SortedWrites.Cursor all = writes.from(new byte[0]);
    for (Write write; (write = all.next()) != null; ) {
      rows.add(new KeyValue(write.key, write.value));
    }
    if (!rows.isEmpty()) {
      xodus.tree(table).write(transaction, rows);
    }
  }

  void clear() {
    writes.clear();
    weight = 0;
  }

  /** Receives the stored rows, and passes them to its visitor with the pending writes applied. */
  private static final class Merge implements TableReader.Visitor {
    private final SortedWrites.Cursor writes;
    private final TableReader.Visitor visitor;
    private @Nullable Write next;
    private boolean going = true;
    private long passedDeletions;

    Merge(SortedWrites.Cursor writes, TableReader.Visitor visitor) {
      this.writes = writes;
      this.visitor = visitor;
      next = writes.next();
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
      next = writes.next();
    }
  }
}
