package io.z4.server.sql.table;

import static java.util.Objects.requireNonNull;

import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.read.StoredQueues;
import io.z4.server.sql.expr.StatementContext;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Objects;
import java.util.function.ToLongFunction;

/** The table {@code queues}. It reads the queues' counters, and no task. */
record QueueTable(StoredQueues queues, StatementContext context) implements RowSource {
  private static final int ROW_BYTES = 600;

  private static final Columns<QueueStatus> COLUMNS =
      new Columns<QueueStatus>()
          .and("id varchar(255) exact", QueueStatus::name)
          .and(
              "last_delivered_scheduled_task varchar(64) exact null",
              queue -> Objects.toString(queue.lastScheduled(), null))
          .and(
              "last_delivered_queued_task varchar(64) exact null",
              queue -> Objects.toString(queue.lastUnscheduled(), null))
          .and("ack_deadline_seconds int", setting(Setting.ACK_DEADLINE_SECONDS))
          .and("ready bigint", QueueStatus::ready)
          .and("scheduled bigint", QueueStatus::scheduled)
          .and("leased bigint", QueueStatus::leased)
          .and("dead bigint", QueueStatus::dead)
          .and("max_attempts int", setting(Setting.MAX_ATTEMPTS))
          .and("retry_min_millis bigint", setting(Setting.RETRY_MIN_MILLIS))
          .and("retry_max_millis bigint", setting(Setting.RETRY_MAX_MILLIS))
          .and("dedup_window_seconds int", setting(Setting.DEDUP_WINDOW_SECONDS))
          .and("paused tinyint", setting(Setting.PAUSED))
          .and("rate_per_second double", queue -> Setting.ratePerSecond(queue.settings()))
          .and("max_tasks bigint", setting(Setting.MAX_TASKS))
          .and("max_in_flight int", setting(Setting.MAX_IN_FLIGHT));

  static final TableDefinition DEFINITION =
      COLUMNS.table("queues", "Each queue, with its counts and its settings");
  private static final int ID = DEFINITION.indexOf("id");

  @Override
  public Cursor<TableRow> scan(ScanFilter filter) {
    return admitted(filter, ID).map(queue -> COLUMNS.row(queue.status(), ROW_BYTES));
  }

  @Override
  public long estimateRows(ScanFilter filter) {
    return sum(filter, ID, queue -> 1);
  }

  @Override
  public boolean isKey(int column) {
    return column == ID;
  }

  @Override
  public boolean isStored() {
    return true;
  }

  @Override
  public AccessPath access(ScanFilter filter) {
    List<ValueRange> names = filter.ranges(ID);
    return names != null && ValueRange.arePoints(names)
        ? new AccessPath(TableDefinition.PRIMARY, List.of(ValueRange.describe("id", names)))
        : AccessPath.ALL;
  }

  /** The queues whose names a filter admits in a column of its table. */
  Cursor<StoredQueues.Entry> admitted(ScanFilter filter, int column) {
    List<ValueRange> names = filter.ranges(column);
    Cursor<StoredQueues.Entry> candidates =
        names != null && ValueRange.arePoints(names)
            ? Cursor.of(names).map(name -> queues.find((String) requireNonNull(name.first())))
            : all();
    return candidates.map(queue -> filter.admits(column, queue.status().name()) ? queue : null);
  }

  Cursor<StoredQueues.Entry> all() {
    return Cursor.of(queues.all())
        .map(
            queue -> {
              context.tick();
              return queue;
            });
  }

  long sum(ScanFilter filter, int column, ToLongFunction<QueueStatus> amount) {
    LongSummaryStatistics amounts = new LongSummaryStatistics();
    admitted(filter, column).drain(queue -> amounts.accept(amount.applyAsLong(queue.status())));
    return amounts.getSum();
  }

  private static Cursor.Mapper<QueueStatus, Object> setting(Setting setting) {
    return queue -> setting.in(queue.settings());
  }
}
