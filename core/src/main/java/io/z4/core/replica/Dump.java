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
 * Reads every row of the state as of one entry, a block at a time. The rules of its {@link
 * Snapshot} apply: one thread at a time, no interrupts, and reads fail once the store is closed.
 */
public final class Dump implements AutoCloseable {
  /** A block is closed once its rows reach this size. */
  private static final int BLOCK_BYTES = 128 * 1024;

  /** Rows of one table in key order, which continue from that table's previous block. */
  public record Block(Table table, List<byte[]> keys, List<byte[]> values) {}

  /** {@code tasks} are those in every state. */
  public record Totals(long queues, long tasks) {}

  /** The keys of a table that are still to be read. */
  @SuppressWarnings("ArrayRecordComponent")
  private record Range(Table table, byte[] from, byte[] to) {}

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

  /** Counts the queues and tasks. Call it once, before the first block. */
  public Totals count() {

    long queues = 0;
    long tasks = 0;
    for (var all = new StoredQueues(snapshot).all(); all.hasNext(); queues++) {
      QueueStatus queue = all.next().status();
      tasks += queue.tasks();
      // A task has its own row and an index row; a ready task also has a row in ORDER.
      expectedRows += 1 + 2 * queue.tasks() + queue.ready();
    }
    return new Totals(queues, tasks);
  }

  /** Returns the next block, or null after the last one. */
  public @Nullable Block next() {
    while (!ranges.isEmpty()) {
      Range range = ranges.remove();
      Block block = new Block(range.table, new ArrayList<>(), new ArrayList<>());
      byte[] rest = fill(block, range);
      if (rest != null) {
        ranges.addFirst(new Range(range.table, rest, range.to));
      }
      if (range.table == Table.TASKS) {
        // The number of body rows is unknown. Reading them right after their tasks keeps the
        // estimate of progress moving.
        byte[] bodiesTo = rest == null ? range.to : rest;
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

  /** Estimates the percentage that has been read. The estimate never reaches 100. */
  public int percent() {
    return (int) Math.min(99, 100 * countedRows / Math.max(1, expectedRows));
  }

  @Override
  public void close() {
    snapshot.close();
  }

  /** Returns the first key of the range that did not fit in the block, or null. */
  private byte @Nullable [] fill(Block block, Range range) {
    long maxRows = range.table == Table.TASKS ? 1 + expectedRows / 200 : Long.MAX_VALUE;
    int[] bytes = {0};
    List<byte[]> rest = new ArrayList<>(1);
    snapshot.scan(
        range.table,
        range.from,
        range.to,
        (key, value) -> {
          if (bytes[0] >= BLOCK_BYTES || block.keys.size() >= maxRows) {
            rest.add(key);
            return false;
          }
          bytes[0] += key.length + value.length;
          block.keys.add(key);
          block.values.add(value);
          return true;
        });
    return rest.isEmpty() ? null : rest.get(0);
  }
}
