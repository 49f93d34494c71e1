package io.z4.server.sql.table;

import io.z4.core.queue.model.Failure;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.StoredTasks;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.table.TaskConditions.Layout;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.Values;
import java.time.ZoneId;
import java.util.EnumSet;

/** The table {@code failures}. They lie in their tasks' rows, so it is a scan of those. */
record FailureTable(StoredTasks tasks, QueueTable queues, StatementContext context)
    implements RowSource {
  private static final int ROW_BYTES = 200;

  private record FailureRow(String queue, TaskId task, Failure failure, ZoneId zone) {}

  private static final Columns<FailureRow> COLUMNS =
      new Columns<FailureRow>()
          .and("queue varchar(255) exact", FailureRow::queue)
          .and("task_id varchar(64) exact", row -> row.task.toString())
          .and("attempt int", row -> (long) row.failure.attempt())
          .and("started_at datetime", row -> SqlTimes.toZone(row.failure.startedMicros(), row.zone))
          .and("ended_at datetime", row -> SqlTimes.toZone(row.failure.endedMicros(), row.zone))
          .andText("worker varchar(255) exact", row -> row.failure.worker())
          .andText("error text", row -> row.failure.error());

  /** It has no primary key, since a redrive counts the attempts from 1 again. */
  static final TableDefinition DEFINITION =
      COLUMNS.table(
          "failures",
          "The latest attempts of each task that did not complete",
          TableDefinition.Key.of("task_id"),
          TableDefinition.Key.of("queue"));

  private static final Layout LAYOUT =
      Layout.of(DEFINITION, EnumSet.allOf(TaskState.class), "task_id", "");

  @Override
  public Cursor<TableRow> scan(ScanFilter filter) {
    return queues.isVersion1()
        ? () -> null
        : new TaskFinder(tasks, queues, context, LAYOUT.conditions(filter, false))
            .scan()
            .flatMap(this::rows);
  }

  @Override
  public long estimateRows(ScanFilter filter) {
    return LAYOUT.conditions(filter, false).estimateRows(queues);
  }

  @Override
  public boolean isKey(int column) {
    return LAYOUT.isKey(column);
  }

  @Override
  public boolean isNearlyUnique(int column) {
    return LAYOUT.isNearlyUnique(column);
  }

  @Override
  public boolean isStored() {
    return true;
  }

  @Override
  public AccessPath access(ScanFilter filter) {
    return LAYOUT.conditions(filter, false).access();
  }

  /** The cursor holds the whole task, and a row that is kept holds only its own failure. */
  private Cursor<TableRow> rows(TaskFinder.QueuedTask found) {
    context.tick();
    MemoryAccount held = context.memory().newPart();
    held.charge(found.task().heapBytes());
    return Cursor.of(found.task().failures())
        .<TableRow>map(
            failure ->
                COLUMNS.row(
                    new FailureRow(found.queue(), found.task().id(), failure, context.zone()),
                    ROW_BYTES
                        + Values.heapBytes(failure.worker())
                        + Values.heapBytes(failure.error())))
        .onClose(held::close);
  }
}
