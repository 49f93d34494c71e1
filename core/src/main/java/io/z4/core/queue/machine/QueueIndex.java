package io.z4.core.queue.machine;

import io.z4.core.queue.model.Micros;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.Tables;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One queue's part of an index table, which is always read from its lowest key.
 *
 * <p>The index remembers a floor under its lowest key, so that a scan does not pass again over keys
 * that were deleted and not yet flushed. The floor saves time and never changes what a scan finds.
 */
final class QueueIndex {
  private final Tables tables;
  private final Table table;
  private final int queue;

  /** No key of the index is below this one. It is null while the index is known to be empty. */
  private byte @Nullable [] floor;

  QueueIndex(Tables tables, Table table, int queue, boolean empty) {
    this.tables = tables;
    this.table = table;
    this.queue = queue;
    if (!empty) {
      floor = Keys.indexStart(queue);
      scan((key, value) -> false);
    }
  }

  void add(byte[] key, byte[] value) {
    tables.insert(table, key, value);
    if (floor == null || Arrays.compareUnsigned(key, floor) < 0) {
      floor = key;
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
        Keys.indexStart(queue + 1),
        (key, value) -> {
          if (floor == null) {
            floor = key;
          }
          return visitor.visit(key, value);
        });
  }

  /** Returns a time that no key is before. The index must hold timed keys. */
  long floorMicros() {
    return floor == null ? Micros.NEVER : Keys.microsOf(floor);
  }

  /** Returns the sequence numbers of the first keys before a time, in an index of timed keys. */
  List<Long> before(long micros, int limit) {
    return floorMicros() < micros
        ? first(limit, key -> Keys.microsOf(key) < micros, (key, value) -> Keys.sequenceOf(key))
        : List.of();
  }

  /** Reads up to {@code limit} rows from the front, and stops at a key that fails the test. */
  <T> List<T> first(long limit, Predicate<byte[]> test, BiFunction<byte[], byte[], T> reader) {
    List<T> found = new ArrayList<>();
    if (limit > 0) {
      scan(
          (key, value) ->
              test.test(key) && found.add(reader.apply(key, value)) && found.size() < limit);
    }
    return found;
  }
}
