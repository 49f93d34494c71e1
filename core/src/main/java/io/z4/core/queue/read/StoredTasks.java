package io.z4.core.queue.read;

import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.TaskRecord;
import java.util.Iterator;

/**
 * The tasks of one unchanging {@link TableReader}, by sequence number or by state. Ranges include
 * both ends. Owned by the thread that reads it.
 */
public record StoredTasks(TableReader tables) {
  /** No task has a higher sequence number. */
  public static final long MAX_SEQUENCE = Keys.MAX_NUMBER - 1;

  private static final int PAGE_ROWS = 256;

  /** The tasks in a range of sequence numbers, in the order of their pushes. */
  public Iterator<StoredTask> bySequence(long first, long last) {
    return new PagedScan<>(
        tables,
        Table.TASKS,
        Keys.task(first),
        Keys.task(last + 1),
        PAGE_ROWS,
        (key, value) -> new StoredTask(tables, TaskRecord.decode(Keys.sequenceOf(key), value)));
  }

  /**
   * Whether {@link #byState} can narrow a state's tasks by due time. Leased tasks are indexed by
   * deadline instead.
   */
  public static boolean isIndexedByDueTime(TaskState state) {
    return state != TaskState.LEASED;
  }

  /**
   * One queue's tasks in one state: at least those that are due in the range, and no others if
   * {@link #isIndexedByDueTime}.
   */
  public Iterator<StoredTask> byState(
      int queue, TaskState state, long firstMicros, long lastMicros) {

    boolean narrow = isIndexedByDueTime(state);
    byte[] from = narrow ? Keys.timed(queue, firstMicros, 0) : Keys.indexStart(queue);
    byte[] to =
        narrow ? Keys.timed(queue, lastMicros, MAX_SEQUENCE + 1) : Keys.indexStart(queue + 1);
    Table index = Table.indexOf(state);
    Iterator<Long> sequences =
        new PagedScan<>(tables, index, from, to, PAGE_ROWS, (key, value) -> Keys.sequenceOf(key));
    return new Iterator<>() {
      @Override
      public boolean hasNext() {
        return sequences.hasNext();
      }

      @Override
      public StoredTask next() {
        return new StoredTask(tables, TaskRecord.load(tables, sequences.next()));
      }
    };
  }
}
