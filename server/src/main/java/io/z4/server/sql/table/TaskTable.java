package io.z4.server.sql.table;

import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.StoredTask;
import io.z4.core.queue.read.StoredTasks;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.table.TaskConditions.Layout;
import io.z4.server.sql.value.Json;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.Values;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Map;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** The table {@code tasks} or {@code finished_tasks}, in one place of a query. */
final class TaskTable implements RowSource {
  private static final int MAP_ENTRY_BYTES = 64;

  /** A task with what is needed to show it. */
  private record TaskRow(StoredTask task, String queue, StatementContext context) {
    PushOptions options() {
      return task.options();
    }

    long time(long utcMicros) {
      return SqlTimes.toZone(utcMicros, context.zone());
    }

    /** Reading a body or a result gathers its chunks in a buffer, and then copies that. */
    StoredTask withRoomFor(int bytes) {
      context.scratch().charge(2L * bytes);
      return task;
    }
  }

  private static final Columns<TaskRow> COLUMNS =
      new Columns<TaskRow>()
          .and("queue varchar(255) exact", TaskRow::queue)
          .and("id varchar(64) exact", row -> row.task.id().toString())
          .and("deliver_at datetime", row -> row.time(row.task.dueMicros()))
          .and(
              "last_retry datetime null",
              row -> row.task.lastRetryMicros() == 0 ? null : row.time(row.task.lastRetryMicros()))
          .and("metadata json", TaskTable::metadata)
          .and("payload longblob", row -> binary(row.withRoomFor(row.task.bodyBytes()).payload()))
          .and("state varchar(16)", row -> TaskConditions.name(row.task.state()))
          .and("attempts int", row -> (long) row.task.attempt())
          .and("priority int", row -> (long) row.options().priority())
          .and("created_at datetime", row -> row.time(row.task.createdMicros()))
          .andText("last_error text", row -> row.task.lastError())
          .andText("group_key varchar(255) exact", row -> row.options().groupKey())
          .and(pushColumns(), TaskRow::options)
          .andText("stage varchar(255) exact", row -> row.options().stage())
          .and(
              "after json null",
              row ->
                  row.options().after().isEmpty() ? null : new ArrayList<>(row.options().after()))
          .andFlag("after_failures", row -> row.options().afterFailures())
          .andText("progress text", row -> row.task.progress())
          .andFlag("cancel_requested", row -> row.task.cancelRequested());

  private static final Columns<TaskRow> FINISHED_COLUMNS =
      COLUMNS
          .and(
              "result longblob null",
              row ->
                  row.task.resultBytes() == 0
                      ? null
                      : binary(row.withRoomFor(row.task.resultBytes()).result()))
          .and("finished_at datetime", row -> row.time(row.task.finishedMicros()));

  static final TableDefinition UNFINISHED =
      COLUMNS.table(
          "tasks",
          "Each task that has not finished",
          TableDefinition.Key.primary("id"),
          TableDefinition.Key.of("queue", "state", "deliver_at"),
          TableDefinition.Key.of("queue", "task_key"));
  static final TableDefinition FINISHED =
      FINISHED_COLUMNS.table(
          "finished_tasks",
          "Each task that is done or cancelled, while it is kept",
          TableDefinition.Key.primary("id"),
          TableDefinition.Key.of("queue", "state", "finished_at"),
          TableDefinition.Key.of("queue", "task_key"));

  private static final Layout UNFINISHED_LAYOUT =
      Layout.of(UNFINISHED, TaskState.UNFINISHED, "id", "deliver_at");
  private static final Layout FINISHED_LAYOUT =
      Layout.of(FINISHED, TaskState.FINISHED, "id", "finished_at");

  private final Layout layout;
  private final StoredTasks tasks;
  private final QueueTable queues;
  private final StatementContext context;
  private boolean ordered;
  private @Nullable TaskFinder latestScan;

  TaskTable(boolean finished, StoredTasks tasks, QueueTable queues, StatementContext context) {
    layout = finished ? FINISHED_LAYOUT : UNFINISHED_LAYOUT;
    this.tasks = tasks;
    this.queues = queues;
    this.context = context;
  }

  /** The fields of a push that a schedule's task can have too. */
  static Columns<PushOptions> pushColumns() {
    return new Columns<PushOptions>()
        .andText("task_key varchar(255) exact", PushOptions::key)
        .andText(
            "on_conflict varchar(16)",
            push -> push.key().isEmpty() ? "" : push.replaces() ? "replace" : "keep")
        .and(
            "keep_seconds bigint null",
            push -> push.keepSeconds() == PushOptions.KEEP_UNSET ? null : push.keepSeconds())
        .andText("tenant varchar(255) exact", PushOptions::tenant);
  }

  @Override
  public Cursor<TableRow> scan(ScanFilter filter) {
    latestScan = new TaskFinder(tasks, queues, context, layout.conditions(filter, ordered));
    // These begin with the columns of the other table.
    return latestScan
        .scan()
        .map(
            found ->
                FINISHED_COLUMNS.row(
                    new TaskRow(found.task(), found.queue(), context), found.task().heapBytes()));
  }

  @Override
  public BooleanSupplier requestKeyOrder() {
    ordered = true;
    return () -> latestScan != null && latestScan.isInIdOrder();
  }

  @Override
  public long estimateRows(ScanFilter filter) {
    return layout.conditions(filter, ordered).estimateRows(queues);
  }

  @Override
  public boolean isKey(int column) {
    return layout.isKey(column);
  }

  @Override
  public boolean isNearlyUnique(int column) {
    return layout.isNearlyUnique(column);
  }

  @Override
  public boolean isStored() {
    return true;
  }

  @Override
  public AccessPath access(ScanFilter filter) {
    return layout.conditions(filter, ordered).access();
  }

  private static Object metadata(TaskRow row) {
    Map<String, Object> object = Json.newObject();
    row.withRoomFor(row.task.bodyBytes())
        .forEachMetadata(
            (key, value) -> {
              row.context
                  .scratch()
                  .charge(Values.heapBytes(key) + Values.heapBytes(value) + MAP_ENTRY_BYTES);
              object.put(key, value);
            });
    return object;
  }

  private static String binary(ByteBuffer bytes) {
    return new String(
        bytes.array(), bytes.arrayOffset(), bytes.remaining(), StandardCharsets.ISO_8859_1);
  }
}
