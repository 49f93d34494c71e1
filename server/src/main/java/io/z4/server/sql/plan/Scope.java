package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.SqlException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The columns that a FROM clause, or a part of one, makes visible. */
record Scope(List<Entry> entries) {
  static final Scope EMPTY = new Scope(List.of());

  /**
   * A column.
   *
   * @param table empty for the one column that USING makes of two
   * @param needsTable whether it is one of those two, and so found only with its table's name
   */
  record Entry(String database, String table, ResultColumn column, Term term, boolean needsTable) {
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

    Entry needingTable() {
      return new Entry(database, table, column, term, true);
    }

    /** This column on the side of an outer join that may have no row. */
    Entry optional() {
      return new Entry(database, table, column.nullable(), term, needsTable);
    }
  }

  static SqlException unknown(String name, String clause) {
    return new SqlException(
        ErrorCode.BAD_FIELD_ERROR,
        "Unknown column " + SqlException.quote(name) + " in '" + clause + "'");
  }

  static SqlException ambiguous(String name, String clause) {
    return new SqlException(
        ErrorCode.NON_UNIQ_ERROR,
        "Column " + SqlException.quote(name) + " in " + clause + " is ambiguous");
  }

  /** Finds a column by name. Throws if the name is ambiguous. */
  @Nullable Entry find(Expr.Name name, String clause) {
    List<Entry> found = matching(name);
    if (found.size() > 1) {
      throw ambiguous(name.text(), clause);
    }
    return found.isEmpty() ? null : found.get(0);
  }

  List<Entry> matching(Expr.Name name) {
    return entries.stream()
        .filter(entry -> entry.isNamed(name.name()) && entry.isIn(name.qualifier()))
        .toList();
  }

  Surroundings.Names names(String clause) {
    return name -> {
      Entry entry = find(name, clause);
      return entry == null ? null : entry.term;
    };
  }

  /** The columns that a star with this qualifier selects. */
  List<Entry> all(List<String> qualifier) {
    List<Entry> found = entries.stream().filter(entry -> entry.isIn(qualifier)).toList();
    if (found.isEmpty()) {
      throw qualifier.isEmpty()
          ? new SqlException(ErrorCode.NO_TABLES_USED, "No tables used")
          : new SqlException(
              ErrorCode.BAD_TABLE_ERROR,
              "Unknown table " + SqlException.quote(String.join(".", qualifier)));
    }
    return found;
  }
}
