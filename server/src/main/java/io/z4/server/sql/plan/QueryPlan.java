package io.z4.server.sql.plan;

import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.value.SqlType;
import java.util.List;
import java.util.function.Supplier;

/** A query that can be run, by one cursor at a time. A row has a value for each column. */
public record QueryPlan(List<ResultColumn> columns, Supplier<Cursor<Object[]>> rows) {
  /** A result that is known already. */
  public static QueryPlan of(List<ResultColumn> columns, List<Object[]> rows) {
    return new QueryPlan(columns, () -> Cursor.of(rows.iterator()));
  }

  public Cursor<Object[]> open() {
    return rows.get();
  }

  List<SqlType> types() {
    return columns.stream().map(ResultColumn::type).toList();
  }
}
