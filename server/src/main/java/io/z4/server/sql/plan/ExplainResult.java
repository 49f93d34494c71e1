package io.z4.server.sql.plan;

import static java.util.Objects.requireNonNull;

import io.z4.server.sql.h2.BlockRunner;
import io.z4.server.sql.h2.ColumnRef;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.table.RowSource;
import io.z4.server.sql.table.TableDefinition;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** The result of EXPLAIN, in MySQL's columns. */
final class ExplainResult {
  /** A block of the query. {@code id} is the number of its SELECT. */
  record PlannedBlock(int id, String role, BlockRunner runner, List<String> notes) {}

  private static final Map<String, SqlType> NUMBER_COLUMNS =
      Map.of("id", SqlType.INTEGER, "rows", SqlType.INTEGER, "filtered", SqlType.DOUBLE);
  private static final String COLUMN_NAMES =
      "id select_type table partitions type possible_keys key key_len ref rows filtered Extra";
  private static final List<ResultColumn> COLUMNS =
      Stream.of(COLUMN_NAMES.split(" ", -1))
          .map(name -> ResultColumn.computed(name, NUMBER_COLUMNS.getOrDefault(name, SqlType.TEXT)))
          .toList();

  private ExplainResult() {}

  static QueryPlan of(List<PlannedBlock> blocks, boolean simple) {
    return new QueryPlan(
        COLUMNS,
        () ->
            Cursor.of(
                blocks.stream()
                    .sorted(Comparator.comparingInt(PlannedBlock::id))
                    .flatMap(block -> rows(block, simple ? "SIMPLE" : block.role).stream())
                    .toList()));
  }

  private static List<Object[]> rows(PlannedBlock block, String role) {
    List<Object[]> rows = new ArrayList<>();
    for (BlockRunner.TableRead step : block.runner.explain()) {
      rows.add(row(block, role, step, rows.isEmpty() ? block.notes : List.of()));
    }
    if (rows.isEmpty()) {
      Object[] row = Arrays.copyOf(new Object[] {(long) block.id, role}, COLUMNS.size());
      row[row.length - 1] = "No tables used";
      rows.add(row);
    }
    return rows;
  }

  private static Object[] row(
      PlannedBlock block, String role, BlockRunner.TableRead step, List<String> notes) {
    RowSource source = step.relation().source();
    TableDefinition table = step.relation().definition();

    RowSource.AccessPath access = source.access(step.filter());
    String type = access.key() == null ? "ALL" : "range";
    String key = access.key();
    long rows = source.estimateRows(step.filter());
    List<String> extra = new ArrayList<>();
    if (!access.ranges().isEmpty()) {
      extra.add("Key ranges: " + String.join(", ", access.ranges()));
    }
    if (step.hashed()) {
      extra.add("Using join buffer (hash join)");
    } else if (step.lookup() instanceof ColumnRef column) {
      type = column.isPrimaryKey() ? "eq_ref" : "ref";
      key = requireNonNull(table).keyWith(column.name()).name();
      rows = column.isPrimaryKey() ? 1 : rows;
      extra.add("Looked up by " + column.name());
    }
    extra.addAll(notes);
    String alias = step.relation().alias();
    long id = block.id;
    String shown = alias.isEmpty() ? "<result>" : alias;
    String remarks = extra.isEmpty() ? null : String.join("; ", extra);
    return new Object[] {id, role, shown, null, type, key, key, null, null, rows, 100.0, remarks};
  }
}
