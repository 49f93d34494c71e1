package io.z4.server.sql.table;

import io.z4.core.queue.model.StageStatus;
import io.z4.core.queue.read.StoredQueues;
import java.util.List;

/** The table {@code stages}. It reads the stages' counters, and no task. */
record StageTable(StoredQueues store) implements RowSource {
  private static final int ROW_BYTES = 700;

  private static final Columns<StageStatus> COLUMNS =
      new Columns<StageStatus>()
          .and("stage varchar(255) exact", StageStatus::name)
          .and("pending bigint", StageStatus::pending)
          .and("done bigint", StageStatus::done)
          .and("dead bigint", StageStatus::dead)
          .and("cancelled bigint", StageStatus::cancelled)
          .and("waiting bigint", StageStatus::waiting);

  static final TableDefinition DEFINITION =
      COLUMNS.table(
          "stages",
          "Each stage, with the counts of its members",
          TableDefinition.Key.primary("stage"));
  private static final int STAGE = DEFINITION.indexOf("stage");

  @Override
  public Cursor<TableRow> scan(ScanFilter filter) {
    return KeyRanges.scanNames(filter.ranges(STAGE), store::stages)
        .map(stage -> COLUMNS.row(stage, ROW_BYTES));
  }

  @Override
  public long estimateRows(ScanFilter filter) {
    List<ValueRange> names = filter.ranges(STAGE);
    return names != null && ValueRange.arePoints(names) ? names.size() : store.stagesEver();
  }

  @Override
  public boolean isKey(int column) {
    return column == STAGE;
  }

  @Override
  public boolean isStored() {
    return true;
  }

  @Override
  public AccessPath access(ScanFilter filter) {
    List<ValueRange> names = filter.ranges(STAGE);
    return names == null
        ? AccessPath.ALL
        : new AccessPath(TableDefinition.PRIMARY, List.of(ValueRange.describe("stage", names)));
  }
}
