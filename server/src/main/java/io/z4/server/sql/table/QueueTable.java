package io.z4.server.sql.table;

import static java.util.Objects.requireNonNull;

import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.read.StoredQueues;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.value.Values;
import java.util.HashMap;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.Objects;
import java.util.function.IntFunction;
import java.util.function.LongConsumer;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/** The table {@code queues}. It reads the queues' counters, and no task. */
final class QueueTable implements RowSource {
  private static final int ROW_BYTES = 800;
  private static final int NAME_ENTRY_BYTES = 64;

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
          .and("max_in_flight int", setting(Setting.MAX_IN_FLIGHT))
          .and("blocked bigint", QueueStatus::blocked)
          .and("deliverable bigint", QueueStatus::deliverable)
          .and("done bigint", QueueStatus::done)
          .and("cancelled bigint", QueueStatus::cancelled)
          .and("keep_seconds bigint null", queue -> queue.settings().get(Setting.KEEP_SECONDS))
          .and("max_run_seconds bigint", setting(Setting.MAX_RUN_SECONDS))
          .andText("dead_letter_queue varchar(255) exact", QueueStatus::deadLetterQueue)
          .and("max_leased bigint", setting(Setting.MAX_LEASED))
          .and("tenant_max_leased bigint", setting(Setting.TENANT_MAX_LEASED))
          .and(
              "tenant_rate_per_second double",
              queue -> Setting.tenantRatePerSecond(queue.settings()))
          .and("rate_burst bigint", setting(Setting.RATE_BURST));

  static final TableDefinition DEFINITION =
      COLUMNS.table(
          "queues",
          "Each queue, with its counts and its settings",
          TableDefinition.Key.primary("id"));
  private static final int ID = DEFINITION.indexOf("id");

  private final StoredQueues queues;
  private final StatementContext context;
  private @Nullable Map<Integer, String> allNames;

  QueueTable(StoredQueues queues, StatementContext context) {
    this.queues = queues;
    this.context = context;
  }

  @Override
  public Cursor<TableRow> scan(ScanFilter filter) {
    return admitted(filter, ID)
        .map(queue -> COLUMNS.row(queue.status(context.nowMicros()), ROW_BYTES));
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

  boolean isVersion1() {
    return queues.version() == 1;
  }

  /** Says for EXPLAIN which queues a filter that restricts them admits. */
  static String describe(ScanFilter filter, int column) {
    List<ValueRange> names = filter.ranges(column);
    return names == null
        ? "queue as its name passes the filter"
        : ValueRange.describe("queue", names);
  }

  /** Gives the name for a queue's number, or null if the filter does not admit it. */
  IntFunction<@Nullable String> namesByNumber(ScanFilter filter, int column) {
    if (ValueRange.arePoints(filter.ranges(column))) {
      return names(admitted(filter, column), bytes -> {})::get;
    }
    if (allNames == null) {
      allNames = names(all(), context.memory()::charge);
    }
    Map<Integer, String> names = allNames;
    if (!filter.restricts(column)) {
      return names::get;
    }
    return number -> {
      String name = names.get(number);
      return name != null && filter.admits(column, name) ? name : null;
    };
  }

  private static Map<Integer, String> names(Cursor<QueueRecord> queues, LongConsumer heap) {
    Map<Integer, String> names = new HashMap<>();
    queues.drain(
        queue -> {
          heap.accept(NAME_ENTRY_BYTES + Values.heapBytes(queue.name));
          names.put(queue.number, queue.name);
        });
    return names;
  }

  /** The queues whose names a filter admits in a column of its table. */
  Cursor<QueueRecord> admitted(ScanFilter filter, int column) {
    List<ValueRange> names = filter.ranges(column);
    Cursor<QueueRecord> candidates =
        names != null && ValueRange.arePoints(names)
            ? Cursor.of(names).map(name -> queues.find((String) requireNonNull(name.first())))
            : all();
    return candidates.map(queue -> filter.admits(column, queue.name) ? queue : null);
  }

  private Cursor<QueueRecord> all() {
    return Cursor.of(queues.all())
        .map(
            queue -> {
              context.tick();
              return queue;
            });
  }

  long sum(ScanFilter filter, int column, ToLongFunction<QueueRecord> amount) {
    LongSummaryStatistics amounts = new LongSummaryStatistics();
    admitted(filter, column).drain(queue -> amounts.accept(amount.applyAsLong(queue)));
    return amounts.getSum();
  }

  private static Cursor.Mapper<QueueStatus, Object> setting(Setting setting) {
    return queue -> setting.in(queue.settings());
  }
}
