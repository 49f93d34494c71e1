package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.value.SqlException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The columns that a FROM clause, or a part of one, makes visible. */
record FromScope(List<Column> entries) {
  static final FromScope EMPTY = new FromScope(List.of());

  /**
   * A column.
   *
   * @param table empty for the one column that USING makes of two
   * @param needsTable whether it is one of those two, and so found only with its table's name
   */
  record Column(
      String database, String table, ResultColumn column, BoundExpr expr, boolean needsTable) {
    boolean isNamed(String name) {
      return column.name().equalsIgnoreCase(name);
    }

    boolean isIn(List<String> qualifier) {
      return switch (qualifier.size()) {
        case 0 -> !needsTable;
        case 1 -> !table.isEmpty() && table.equalsIgnoreCase(qualifier.get(0));
        default ->
            database.equalsIgnoreCase(qualifier.get(0)) && table.equalsIgnoreCase(qualifier.get(1));
      };
    }

    Column needingTable() {
      return new Column(database, table, column, expr, true);
    }

    Column optional() {
      return new Column(database, table, column.nullable(), expr, needsTable);
    }
  }

  static SqlException unknown(String name, String clause) {
    return new SqlException(
        ErrorCode.BAD_FIELD_ERROR, "Unknown column {} in '" + clause + "'", name);
  }

  /** The one thing that a name matched, or null if there is none. Throws if there are several. */
  static <T> @Nullable T only(List<T> matches, Expr.Name name, String clause) {
    if (matches.size() > 1) {
      throw new SqlException(
          ErrorCode.NON_UNIQ_ERROR, "Column {} in " + clause + " is ambiguous", name.text());
    }
    return matches.isEmpty() ? null : matches.get(0);
  }

  /** Finds a column by name. Throws if the name is ambiguous. */
  @Nullable Column find(Expr.Name name, String clause) {
    return only(matching(name), name, clause);
  }

  /** These columns on the side of an outer join that may have no row. */
  FromScope optional() {
    return new FromScope(entries.stream().map(Column::optional).toList());
  }

  List<Column> matching(Expr.Name name) {
    return entries.stream()
        .filter(entry -> entry.isNamed(name.name()) && entry.isIn(name.qualifier()))
        .toList();
  }

  OuterScope.NameResolver names(String clause) {
    return name -> {
      Column entry = find(name, clause);
      return entry == null ? null : entry.expr;
    };
  }

  /** The columns that a star with this qualifier selects. */
  List<Column> all(List<String> qualifier) {
    List<Column> found = entries.stream().filter(entry -> entry.isIn(qualifier)).toList();
    if (found.isEmpty()) {
      throw qualifier.isEmpty()
          ? new SqlException(ErrorCode.NO_TABLES_USED, "No tables used")
          : new SqlException(
              ErrorCode.BAD_TABLE_ERROR, "Unknown table {}", String.join(".", qualifier));
    }
    return found;
  }
}
