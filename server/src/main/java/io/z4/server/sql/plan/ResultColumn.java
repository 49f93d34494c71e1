package io.z4.server.sql.plan;

import io.z4.server.sql.table.ColumnDefinition;
import io.z4.server.sql.table.TableDefinition;
import io.z4.server.sql.value.SqlType;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A column of a result. {@code stored} is null unless it shows a table's column as it is. */
public record ResultColumn(String name, SqlType type, @Nullable Stored stored) {
  /** A table's column, and the name that the query has for that table. */
  public record Stored(
      TableDefinition table, String alias, ColumnDefinition column, boolean nullable) {}

  /** This column on the side of an outer join that may have no row. */
  ResultColumn nullable() {
    return stored == null
        ? this
        : new ResultColumn(name, type, new Stored(stored.table, stored.alias, stored.column, true));
  }

  public static ResultColumn computed(String name, SqlType type) {
    return new ResultColumn(name, type, null);
  }

  static List<ResultColumn> asComputed(List<ResultColumn> columns) {
    return columns.stream().map(column -> computed(column.name, column.type)).toList();
  }
}
