package io.z4.server.sql.table;

import io.z4.server.sql.value.Collation;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.List;

/** A table's name, columns and keys. */
public record TableDefinition(
    String database, String name, String comment, List<ColumnDefinition> columns, List<Key> keys) {
  static final String PRIMARY = "PRIMARY";

  /** An order that the store keeps a table's rows in. Only the primary key is unique. */
  public record Key(String name, List<String> columns) {
    static Key primary(String... columns) {
      return new Key(PRIMARY, List.of(columns));
    }

    static Key of(String... columns) {
      return new Key(String.join("_", columns), List.of(columns));
    }
  }

  /** The columns of the primary key; none if there is none. */
  public List<String> primaryKey() {
    return keys.stream()
        .filter(key -> key.name.equals(PRIMARY))
        .flatMap(key -> key.columns.stream())
        .toList();
  }

  /** The first key that has a column. There must be one. */
  public Key keyWith(String column) {
    return keys.stream().filter(key -> key.columns.contains(column)).findFirst().orElseThrow();
  }

  /** Whether the column is the whole of the primary key. */
  public boolean isPrimaryKey(ColumnDefinition column) {
    return keys.contains(new Key(PRIMARY, List.of(column.name())));
  }

  /** The text for SHOW CREATE TABLE. Both MySQL and MariaDB can run it. */
  public String createStatement() {
    List<String> lines = new ArrayList<>();
    for (ColumnDefinition column : columns) {
      String collation =
          column.type().equals(SqlType.EXACT_TEXT) ? " COLLATE " + Collation.EXACT.sqlName() : "";
      String nulls = column.nullable() ? " DEFAULT NULL" : " NOT NULL";
      lines.add("`" + column.name() + "` " + column.columnType() + collation + nulls);
    }
    for (Key key : keys) {
      String kind = key.name.equals(PRIMARY) ? "PRIMARY KEY" : "KEY `" + key.name + "`";
      lines.add(kind + " (`" + String.join("`,`", key.columns) + "`)");
    }
    return "CREATE TABLE `%s` (\n  %s\n) DEFAULT CHARSET=utf8mb4 COMMENT='%s'"
        .formatted(name, String.join(",\n  ", lines), comment);
  }

  int indexOf(String column) {
    return columns.stream().map(ColumnDefinition::name).toList().indexOf(column);
  }
}
