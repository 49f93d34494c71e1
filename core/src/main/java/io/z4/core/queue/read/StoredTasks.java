package io.z4.core.queue.read;

import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.KeyHolders;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import java.util.Collections;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.stream.Stream;

/**
 * The tasks of one unchanging {@link TableReader}, by sequence number, state or key. Ranges include
 * both ends. Owned by the thread that reads it.
 */
public record StoredTasks(TableReader tables) {
  /** No task has a higher sequence number. */
  public static final long MAX_SEQUENCE = Keys.MAX_NUMBER - 1;

  /** The tasks in a range of sequence numbers, finished ones too, in the order of their pushes. */
  public Iterator<FoundTask> bySequence(long first, long last) {
    return MergedScan.of(
        List.of(outsideIndexes(first, last), insideIndexes(first, last)),
        Comparator.comparingLong(FoundTask::sequence));
  }

  /**
   * The part of {@link #bySequence} that is not {@link FoundTask#isInIndex}, and is cheap to load.
   */
  public Iterator<FoundTask> outsideIndexes(long first, long last) {
    return numbered(Table.TASKS, first, last);
  }

  /** The other part, which has all finished tasks. */
  public Iterator<FoundTask> insideIndexes(long first, long last) {
    return numbered(Table.LOCATORS, first, last);
  }

  /**
   * One queue's tasks in one state that are due in the range, or that finished in it, in that
   * order. Leased tasks are indexed by their deadline, so for them the range is ignored.
   */
  public Iterator<FoundTask> byState(
      int queue, TaskState state, long firstMicros, long lastMicros) {
    boolean narrow = state != TaskState.LEASED;
    TaskCursor from = new TaskCursor(state, narrow ? firstMicros : Long.MIN_VALUE, 0);
    return new MappedScan<>(
        IndexRow.inState(tables, queue, from, narrow ? lastMicros : Long.MAX_VALUE),
        row -> new FoundTask(tables, row));
  }

  /** All scheduled tasks of a queue, in an order in which none {@link FoundTask#isCostly}. */
  public Iterator<FoundTask> scheduledAsStored(int queue) {
    return MergedScan.of(
        Stream.of(Table.SCHEDULED, Table.DUE)
            .map(table -> scan(table, Keys.indexStart(queue), Keys.indexStart(queue + 1)))
            .toList(),
        Comparator.comparingLong(FoundTask::micros));
  }

  /** The sequence numbers of the queue's tasks that have a key, in any state, the newest first. */
  public Iterator<Long> sequencesByKey(int queue, String key) {
    byte[] prefix = Keys.under(queue, key).toArray();
    Iterator<Long> former =
        new PagedScan<>(
            tables,
            Table.TASK_KEYS,
            Keys.justAfter(prefix),
            Keys.afterAllWith(prefix),
            (row, value) -> Keys.MAX_NUMBER - Keys.sequenceOf(row));
    return MergedScan.of(
        List.of(pendingByKey(queue, key), former), Comparator.<Long>reverseOrder());
  }

  /** The same for the tasks that are neither dead nor finished, of which there are at most two. */
  public Iterator<Long> pendingByKey(int queue, String key) {
    KeyHolders holders = KeyHolders.of(tables, queue, key);
    return Stream.of(holders.holder(), holders.replaced())
        .filter(sequence -> sequence != 0)
        .iterator();
  }

  private Iterator<FoundTask> numbered(Table table, long first, long last) {
    byte[] key = Keys.task(first);
    if (first != last) {
      return scan(table, key, Keys.task(last + 1));
    }
    byte[] value = tables.get(table, key);
    return value == null
        ? Collections.emptyIterator()
        : List.of(new FoundTask(tables, new IndexRow(table, key, value))).iterator();
  }

  private Iterator<FoundTask> scan(Table table, byte[] from, byte[] to) {
    return new PagedScan<>(
        tables,
        table,
        from,
        to,
        (key, value) -> new FoundTask(tables, new IndexRow(table, key, value)));
  }
}
