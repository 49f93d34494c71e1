package io.z4.core.queue.machine;

import io.z4.core.codec.MalformedException;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.read.PagedScan;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.Tables;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A range of an index table, which is always read from its lowest key.
 *
 * <p>The index remembers a floor under its lowest key, so that a scan does not pass again over keys
 * that were deleted and not yet flushed. It may also read some rows ahead. Both save time, and
 * never change what is found.
 */
final class QueueIndex {
  /** A reading ahead stops at this size. */
  private static final int MAX_AHEAD_BYTES = 256 * 1024;

  final Table table;
  private final Tables tables;
  private final byte[] end;

  /** No key of the index is below this one. It is null while the index is known to be empty. */
  private byte @Nullable [] floor;

  /** The first rows, from {@link #head} until {@link #endReadingAhead}. */
  private @Nullable NavigableMap<byte[], byte[]> ahead;

  private boolean allIsAhead;

  QueueIndex(Tables tables, Table table, byte[] start, byte[] end) {
    this.tables = tables;
    this.table = table;
    this.end = end;
    floor = start;
  }

  /** Opens one queue's part of a table. */
  static QueueIndex of(Tables tables, Table table, int queue) {
    QueueIndex index =
        new QueueIndex(tables, table, Keys.indexStart(queue), Keys.indexStart(queue + 1));
    index.firstKey();
    return index;
  }

  void add(byte[] key, byte[] value) {
    tables.insert(table, key, value);
    if (floor == null || Arrays.compareUnsigned(key, floor) < 0) {
      floor = key;
    }
    if (ahead != null && (allIsAhead || ahead.higherKey(key) != null)) {
      ahead.put(key, value);
    }
  }

  void remove(byte[] key) {
    tables.delete(table, key);
    if (ahead != null) {
      ahead.remove(key);
    }
  }

  void scan(TableReader.Visitor visitor) {
    byte[] from = floor;
    if (from == null) {
      return;
    }
    floor = null;
    tables.scan(
        table,
        from,
        end,
        (key, value) -> {
          if (floor == null) {
            floor = key;
          }
          return visitor.visit(key, value);
        });
  }

  /** Walks the rows at the caller's pace. The index must not change meanwhile. */
  Iterator<IndexRow> rows() {
    return new PagedScan<>(
        tables,
        table,
        floor == null ? end : floor,
        end,
        (key, value) -> new IndexRow(table, key, value));
  }

  byte @Nullable [] firstKey() {
    scan((key, value) -> false);
    return floor;
  }

  /**
   * Returns the first of {@code rows} rows, which must be at least one. About {@code wanted} will
   * be asked for.
   */
  Map.Entry<byte[], byte[]> head(long rows, long wanted) {
    if (ahead == null || ahead.isEmpty()) {
      NavigableMap<byte[], byte[]> first = new TreeMap<>(Arrays::compareUnsigned);
      int[] bytes = {0};
      scan(
          (key, value) -> {
            first.put(key, value);
            bytes[0] += value.length;
            return first.size() < Math.min(rows, wanted) && bytes[0] < MAX_AHEAD_BYTES;
          });
      if (first.isEmpty()) {
        throw new MalformedException(table + " lacks a row that is counted");
      }
      ahead = first;
      allIsAhead = first.size() == rows;
    }
    return ahead.firstEntry();
  }

  void endReadingAhead() {
    ahead = null;
  }

  /** Returns a time that no key is before. The index must hold timed keys. */
  long floorMicros() {
    return floor == null ? Micros.NEVER : Keys.microsOf(floor);
  }

  /** Returns the first rows before a time, in an index of timed keys. */
  List<IndexRow> before(long micros, int limit) {
    return floorMicros() < micros ? first(limit, key -> Keys.microsOf(key) < micros) : List.of();
  }

  /** Reads up to {@code limit} rows from the front, and stops at a key that fails the test. */
  List<IndexRow> first(long limit, Predicate<byte[]> test) {
    List<IndexRow> found = new ArrayList<>();
    if (limit > 0) {
      scan(
          (key, value) ->
              test.test(key) && found.add(new IndexRow(table, key, value)) && found.size() < limit);
    }
    return found;
  }
}
