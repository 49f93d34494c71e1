package io.z4.core.queue.read;

import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.KeyHolders;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.TaskCodec;
import io.z4.core.queue.schema.TaskRows;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;

/**
 * The tasks of one unchanging {@link TableReader}, by sequence number, state or key. Ranges include
 * both ends. Owned by the thread that reads it.
 */
public record StoredTasks(TableReader tables) {
  /** No task has a higher sequence number. */
  public static final long MAX_SEQUENCE = Keys.MAX_NUMBER - 1;

  /**
   * The tasks in a range of sequence numbers, finished ones too, in the order of their pushes. Each
   * task whose row lies in an index costs a lookup, so a long range is cheaper {@link #byState}.
   */
  public Iterator<StoredTask> bySequence(long first, long last) {
    Function<Table, Iterator<IndexRow>> scan =
        table ->
            new PagedScan<>(
                tables,
                table,
                Keys.task(first),
                Keys.task(last + 1),
                (key, value) -> new IndexRow(table, key, value));
    Iterator<IndexRow> rows =
        MergedScan.of(
            List.of(scan.apply(Table.TASKS), scan.apply(Table.LOCATORS)),
            Comparator.comparingLong(IndexRow::sequence));
    return new MappedScan<>(
        rows,
        row ->
            new StoredTask(
                tables,
                row.index() == Table.TASKS
                    ? TaskCodec.decode(row.sequence(), row.value())
                    : row.load(tables)));
  }

  /**
   * Whether {@link #byState} can narrow a state's tasks by due time. Leased tasks are indexed by
   * deadline instead, and finished ones by their end.
   */
  public static boolean isIndexedByDueTime(TaskState state) {
    return state != TaskState.LEASED && !state.isFinished();
  }

  /**
   * One queue's tasks in one state that are due in the range, or that finished in it. For the
   * leased state, the range is ignored.
   */
  public Iterator<StoredTask> byState(
      int queue, TaskState state, long firstMicros, long lastMicros) {
    boolean narrow = state != TaskState.LEASED;
    TaskCursor from = new TaskCursor(state, narrow ? firstMicros : Long.MIN_VALUE, 0);
    return new MappedScan<>(
        IndexRow.inState(tables, queue, from, narrow ? lastMicros : Long.MAX_VALUE),
        row -> new StoredTask(tables, row.load(tables)));
  }

  /** The queue's tasks that have a key, in any state, the newest first. */
  public Iterator<StoredTask> byKey(int queue, String key) {
    return new MappedScan<>(
        sequencesByKey(queue, key),
        sequence -> new StoredTask(tables, TaskRows.load(tables, sequence)));
  }

  public Iterator<Long> sequencesByKey(int queue, String key) {
    KeyHolders holders = KeyHolders.of(tables, queue, key);
    byte[] prefix = Keys.under(queue, key).toArray();
    Iterator<Long> former =
        new PagedScan<>(
            tables,
            Table.TASK_KEYS,
            Keys.justAfter(prefix),
            Keys.afterAllWith(prefix),
            (row, value) -> Keys.MAX_NUMBER - Keys.sequenceOf(row));
    Iterator<Long> pending =
        Stream.of(holders.holder(), holders.replaced())
            .filter(sequence -> sequence != 0)
            .iterator();
    return MergedScan.of(List.of(pending, former), Comparator.<Long>reverseOrder());
  }
}
