package io.z4.core.queue.read;

import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRows;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;

/** One row of an index whose keys end with a time and a sequence number. */
@SuppressWarnings("ArrayRecordComponent")
public record IndexRow(Table index, byte[] key, byte[] value) {
  private static final Comparator<IndexRow> BY_TIME =
      Comparator.comparingLong(IndexRow::micros).thenComparingLong(IndexRow::sequence);

  /**
   * The rows of a queue's tasks in one state, from a cursor up to a time that is included, in that
   * order.
   */
  public static Iterator<IndexRow> inState(
      TableReader tables, int queue, TaskCursor from, long lastMicros) {
    Function<Table, Iterator<IndexRow>> scan =
        index -> {
          Supplier<ByteWriter> prefix =
              () ->
                  switch (index) {
                    case DUE -> Keys.lane(queue, "", Keys.rank(0));
                    case JOINED -> Keys.joined(queue, from.state() == TaskState.DEAD);
                    default -> new ByteWriter(18).raw(Keys.indexStart(queue));
                  };
          byte[] first = Keys.timed(prefix.get(), from.micros(), from.sequence());
          byte[] end = Keys.timed(prefix.get(), lastMicros, Keys.MAX_NUMBER);
          return Arrays.compareUnsigned(first, end) > 0
              ? Collections.emptyIterator()
              : new PagedScan<>(
                  tables, index, first, end, (key, value) -> new IndexRow(index, key, value));
        };
    return MergedScan.of(indexesOf(from).stream().map(scan).toList(), BY_TIME);
  }

  /**
   * Each task in the state is in exactly one of these, counting only the plain lane of {@link
   * Table#DUE}.
   */
  private static List<Table> indexesOf(TaskCursor from) {
    if (from.inJoinOrder()) {
      // Version 1 kept no join order, so any task that it scheduled may be the head of a group.
      return List.of(from.state() == TaskState.SCHEDULED ? Table.SCHEDULED : Table.JOINED);
    }
    return switch (from.state()) {
      case READY -> List.of(Table.READY);
      case SCHEDULED -> List.of(Table.SCHEDULED, Table.DUE, Table.DUE_TIMES);
      case LEASED -> List.of(Table.LEASED, Table.RECEIVED);
      case DEAD -> List.of(Table.DEAD);
      case BLOCKED -> List.of(Table.BLOCKED);
      case DONE -> List.of(Table.DONE);
      case CANCELLED -> List.of(Table.CANCELLED);
    };
  }

  public long micros() {
    return Keys.microsBeforeSequence(key);
  }

  /** The number that ends the key. In {@link Table#JOINED} that is a position. */
  public long sequence() {
    return Keys.sequenceOf(key);
  }

  /** Loads the row's task. No task may have changed since the row was read. */
  public TaskRecord load(TableReader tables) {
    return TaskRows.load(tables, index, key, value);
  }
}
