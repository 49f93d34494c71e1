package io.z4.server.sql.table;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The columns of a table whose rows are objects, each with the reader of its value. Immutable. */
record Columns<T>(List<ColumnDefinition> definitions, List<Cursor.Mapper<T, Object>> readers) {
  Columns() {
    this(List.of(), List.of());
  }

  /** See {@link ColumnDefinition#of} for the declaration. */
  Columns<T> and(String declaration, Cursor.Mapper<T, Object> reader) {
    return new Columns<>(
        Stream.concat(definitions.stream(), Stream.of(ColumnDefinition.of(declaration))).toList(),
        Stream.concat(readers.stream(), Stream.of(reader)).toList());
  }

  /** A table of z4 whose primary key is its column {@code id}, or else its first. */
  TableDefinition table(String name, String comment, TableDefinition.Key... otherKeys) {
    List<String> names = definitions.stream().map(ColumnDefinition::name).toList();
    String primary = names.contains("id") ? "id" : names.get(0);
    List<TableDefinition.Key> keys = new ArrayList<>(List.of(otherKeys));
    keys.add(0, new TableDefinition.Key(TableDefinition.PRIMARY, List.of(primary)));
    return new TableDefinition(Catalog.Z4, name, comment, definitions, List.copyOf(keys));
  }

  RowSource.TableRow row(T row, long heapBytes) {
    return new RowSource.TableRow(column -> readers.get(column).apply(row), heapBytes);
  }
}
