package io.z4.core.replica;

import io.z4.core.queue.read.StoredQueues;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.store.Snapshot;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Reads every row of the state as of one entry, a block at a time. The rules of its {@link
 * Snapshot} apply: one thread at a time, no interrupts, and reads fail once the store is closed.
 */
public final class Dump implements AutoCloseable {
  /** A block is closed once its rows reach this size. */
  private static final int BLOCK_BYTES = 128 * 1024;

  /**
   * These tables begin their keys with a task's sequence number, and each is read as far as the one
   * before it. The number of body rows is unknown, and this keeps the estimate of progress moving.
   */
  private static final Map<Table, Table> FOLLOWERS =
      Map.of(Table.TASKS, Table.LOCATORS, Table.LOCATORS, Table.BODIES);

  /** The tables whose rows the queues' counts foretell. Only they count as progress. */
  private static final Set<Table> FORETOLD =
      EnumSet.of(
          Table.QUEUES,
          Table.TASKS,
          Table.LOCATORS,
          Table.ORDER,
          Table.READY,
          Table.SCHEDULED,
          Table.DUE,
          Table.LEASED,
          Table.RECEIVED,
          Table.DEAD,
          Table.BLOCKED,
          Table.DONE,
          Table.CANCELLED,
          Table.KEPT,
          Table.EXPIRING,
          Table.DEDUP_KEYS,
          Table.DEDUP_TIMES,
          Table.TENANTS,
          Table.TURNS);

  /** Rows of one table in key order, which continue from that table's previous block. */
  public record Block(Table table, List<byte[]> keys, List<byte[]> values) {}

  /** {@code tasks} are those that are not finished. */
  public record Totals(long queues, long tasks) {}

  /** The keys of a table that are still to be read. */
  @SuppressWarnings("ArrayRecordComponent")
  private record Range(Table table, byte[] from, byte[] to) {}

  private final Snapshot snapshot;

  private final Deque<Range> ranges = new ArrayDeque<>();

  /** For each table that follows another, the key from which it is still to be read. */
  private final Map<Table, byte[]> followersFrom = new EnumMap<>(Table.class);

  private long expectedRows;
  private long countedRows;

  Dump(Snapshot snapshot) {
    this.snapshot = snapshot;

    for (Table table : Table.values()) {
      if (!FOLLOWERS.containsValue(table)) {
        ranges.add(new Range(table, Keys.first(), Keys.end()));
      }
    }
  }

  /** Counts the queues and tasks. Call it once, before the first block. */
  public Totals count() {

    long queues = 0;
    long tasks = 0;
    for (var all = new StoredQueues(snapshot).all(); all.hasNext(); queues++) {
      QueueRecord queue = all.next();
      tasks += queue.counts.total();
      // A task has a row by its number and one by its state, and a kept task a third for its
      // expiry.
      expectedRows += 1 + 2 * queue.counts.total() + 3 * (queue.done + queue.cancelled);
      expectedRows += queue.counts.inOrder() + queue.markers + queue.expiring;
      expectedRows += 2 * queue.dedupKeys + queue.tenants + queue.turns;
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
      Table follower = FOLLOWERS.get(range.table);
      if (follower != null) {
        byte[] to = rest == null ? range.to : rest;
        ranges.addFirst(
            new Range(follower, followersFrom.getOrDefault(follower, Keys.first()), to));
        followersFrom.put(follower, to);
      }
      if (!block.keys.isEmpty()) {
        countedRows += FORETOLD.contains(range.table) ? block.keys.size() : 0;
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
    long maxRows = FOLLOWERS.containsKey(range.table) ? 1 + expectedRows / 200 : Long.MAX_VALUE;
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
