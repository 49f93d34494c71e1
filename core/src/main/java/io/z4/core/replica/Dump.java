package io.z4.core.replica;


import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.read.StoredQueues;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.store.Snapshot;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Every row of the state as of one entry, a block at a time. Like its {@link Snapshot}, it is for
 * one thread at a time that is never interrupted, and keeps the store from giving space back.
 */
public final class Dump implements AutoCloseable {
  /** The row that reaches it is a block's last. */
  private static final int BLOCK_BYTES = 128 * 1024;

  

  /** Rows of one table, with rising keys that go on from that table's block before. */
  public record Block(Table table, List<byte[]> keys, List<byte[]> values) {}

  /** {@code tasks} are those in every state. */
  public record Totals(long queues, long tasks) {}

  /** The keys of a table that are still to be read. */
  private static final class Range {
    final Table table;
    final byte[] to;
    byte @Nullable [] from;

    Range(Table table, byte[] from, byte[] to) {
      this.table = table;
      this.from = from;
      this.to = to;
    }
  }

  private final Snapshot snapshot;
  
  private final Deque<Range> ranges = new ArrayDeque<>();
  private byte[] bodiesFrom = Keys.first();
  private long expectedRows;
  private long countedRows;

  Dump(Snapshot snapshot) {
    this.snapshot = snapshot;
    
    for (Table table : Table.values()) {
      if (table != Table.BODIES) {
        ranges.add(new Range(table, Keys.first(), Keys.end()));
      }
    }
  }

  

  /** Call it once, before the first block. */
  public Totals count() {
    
          long queues = 0;
          long tasks = 0;
          for (var all = new StoredQueues(snapshot).all(); all.hasNext(); queues++) {
            QueueStatus queue = all.next().status();
            tasks += queue.tasks();
            // A task has a row and one in its state's index, and a ready one a place in the order.
            expectedRows += 1 + 2 * queue.tasks() + queue.ready();
          }
          return new Totals(queues, tasks);
  }

  /** Null after the last. */
  public @Nullable Block next() {
    while (!ranges.isEmpty()) {
      Range range = ranges.element();
      byte[] from = range.from;
      if (from == null) {
        ranges.remove();
        continue;
      }
      Block block = read(range, from);
      if (range.table == Table.TASKS) {
        // Nothing counts the bodies. Read beside their tasks, they still move the estimate.
        byte[] bodiesTo = range.from == null ? range.to : range.from;
        ranges.addFirst(new Range(Table.BODIES, bodiesFrom, bodiesTo));
        bodiesFrom = bodiesTo;
      }
      if (!block.keys.isEmpty()) {
        countedRows += range.table == Table.BODIES ? 0 : block.keys.size();
        return block;
      }
    }
    return null;
  }

  /** An estimate of how much has been read, below 100. */
  public int percent() {
    return (int) Math.min(99, 100 * countedRows / Math.max(1, expectedRows));
  }

  @Override
  public void close() {
    snapshot.close();
  }

  private Block read(Range range, byte[] from) {
    Block block = new Block(range.table, new ArrayList<>(), new ArrayList<>());
    long maxRows = range.table == Table.TASKS ? 1 + expectedRows / 200 : Long.MAX_VALUE;
    int[] bytes = {0};
    range.from = null;
    snapshot.scan(
        range.table,
        from,
        range.to,
        (key, value) -> {
          if (bytes[0] >= BLOCK_BYTES || block.keys.size() >= maxRows) {
            range.from = key;
            return false;
          }
          bytes[0] += key.length + value.length;
          block.keys.add(key);
          block.values.add(value);
          return true;
        });
    return block;
  }

  
}
