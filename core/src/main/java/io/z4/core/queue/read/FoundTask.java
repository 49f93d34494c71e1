package io.z4.core.queue.read;

import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.TaskCodec;
import io.z4.core.queue.schema.TaskRows;
import java.util.Arrays;
import java.util.Set;
import java.util.function.IntPredicate;

/**
 * A task that a scan of {@link StoredTasks} has come to, and that can be skipped without loading
 * it.
 */
public final class FoundTask {
  private final TableReader tables;
  private final IndexRow row;

  FoundTask(TableReader tables, IndexRow row) {
    this.tables = tables;
    this.row = row;
  }

  public long sequence() {
    return row.sequence();
  }

  /** The time that its state's index has it under. Only a scan by state knows this. */
  public long micros() {
    return row.micros();
  }

  /** Whether its row lies in an index, and not under its sequence number; see {@link TaskRows}. */
  public boolean isInIndex() {
    return locator().length > 0;
  }

  /**
   * Whether {@link #load} reads at a scattered key, which may cost a hundred times a row of a scan.
   */
  public boolean isCostly() {
    return row.index() == Table.LOCATORS || row.index() == Table.DUE_TIMES;
  }

  /** False if its locator shows that it is in another queue or state. */
  public boolean mayBeIn(IntPredicate queues, Set<TaskState> states) {
    byte[] locator = locator();
    if (locator.length == 0) {
      return true;
    }
    TaskState state =
        switch (TaskRows.HOMES.get(locator[0])) {
          case ORDER -> TaskState.READY;
          case DONE -> TaskState.DONE;
          case CANCELLED -> TaskState.CANCELLED;
          default -> TaskState.SCHEDULED;
        };
    return states.contains(state)
        && queues.test(Keys.queueOf(Arrays.copyOfRange(locator, 1, locator.length)));
  }

  public StoredTask load() {
    return new StoredTask(
        tables,
        row.index() == Table.TASKS ? TaskCodec.decode(sequence(), row.value()) : row.load(tables));
  }

  private byte[] locator() {
    return row.index() == Table.TASKS
        ? new byte[0]
        : TaskRows.locator(row.index(), row.key(), row.value());
  }
}
