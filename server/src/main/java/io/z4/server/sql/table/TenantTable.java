package io.z4.server.sql.table;

import io.z4.core.queue.model.TenantStatus;
import io.z4.core.queue.read.StoredQueues;
import io.z4.server.sql.expr.StatementContext;
import java.util.ArrayList;
import java.util.List;

/** The table {@code tenants}. It reads the tenants' counters, and no task. */
record TenantTable(StoredQueues store, QueueTable queues, StatementContext context)
    implements RowSource {
  private static final int ROW_BYTES = 800;

  private static final Columns<TenantStatus> COLUMNS =
      new Columns<TenantStatus>()
          .and("queue varchar(255) exact", TenantStatus::queue)
          .and("tenant varchar(255) exact", TenantStatus::name)
          .and("weight int", tenant -> (long) tenant.overrides().weightOrDefault())
          .andFlag("paused", tenant -> tenant.overrides().isPaused())
          .and("max_leased bigint null", tenant -> tenant.overrides().maxLeased())
          .and("rate_per_second double null", tenant -> tenant.overrides().ratePerSecond())
          .and("ready bigint", TenantStatus::ready)
          .and("scheduled bigint", TenantStatus::scheduled)
          .and("leased bigint", TenantStatus::leased)
          .and("dead bigint", TenantStatus::dead)
          .and("blocked bigint", TenantStatus::blocked)
          .and("deliverable bigint", TenantStatus::deliverable);

  static final TableDefinition DEFINITION =
      COLUMNS.table(
          "tenants",
          "Each tenant of a queue that has tasks or overrides",
          TableDefinition.Key.primary("queue", "tenant"));
  private static final int QUEUE = DEFINITION.indexOf("queue");
  private static final int TENANT = DEFINITION.indexOf("tenant");

  @Override
  public Cursor<TableRow> scan(ScanFilter filter) {
    if (queues.isVersion1()) {
      return () -> null;
    }
    return queues
        .admitted(filter, QUEUE)
        .flatMap(
            queue ->
                KeyRanges.scanNames(
                    filter.ranges(TENANT),
                    (first, last) -> store.tenants(queue, first, last, context.nowMicros())))
        .map(tenant -> COLUMNS.row(tenant, ROW_BYTES));
  }

  @Override
  public long estimateRows(ScanFilter filter) {
    List<ValueRange> names = filter.ranges(TENANT);
    return queues.sum(
        filter,
        QUEUE,
        queue -> names != null && ValueRange.arePoints(names) ? names.size() : queue.tenants + 1);
  }

  @Override
  public boolean isKey(int column) {
    return column == QUEUE || column == TENANT;
  }

  @Override
  public boolean isNearlyUnique(int column) {
    return column == TENANT;
  }

  @Override
  public boolean isStored() {
    return true;
  }

  @Override
  public AccessPath access(ScanFilter filter) {
    List<String> parts = new ArrayList<>();
    if (filter.restricts(QUEUE)) {
      parts.add(QueueTable.describe(filter, QUEUE));
    }
    List<ValueRange> names = filter.ranges(TENANT);
    if (names != null) {
      parts.add(ValueRange.describe("tenant", names));
    }
    return parts.isEmpty() ? AccessPath.ALL : new AccessPath(TableDefinition.PRIMARY, parts);
  }
}
