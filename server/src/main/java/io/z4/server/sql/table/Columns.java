package io.z4.server.sql.table;

import java.util.List;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** The columns of a table whose rows are objects, each with the reader of its value. Immutable. */
record Columns<T>(List<ColumnDefinition> definitions, List<Cursor.Mapper<T, Object>> readers) {
  Columns() {
    this(List.of(), List.of());
  }

  /** See {@link ColumnDefinition#of} for the declaration. */
  Columns<T> and(String declaration, Cursor.Mapper<T, Object> reader) {
    return and(ColumnDefinition.of(declaration), reader);
  }

  /** Adds a column that is NULL where its text is empty. */
  Columns<T> andText(String declaration, Function<T, String> reader) {
    return and(
        declaration + " null",
        row -> {
          String text = reader.apply(row);
          return text.isEmpty() ? null : text;
        });
  }

  Columns<T> andFlag(String name, Predicate<T> reader) {
    return and(name + " tinyint", row -> reader.test(row) ? 1L : 0L);
  }

  /** Adds the columns of a part of the row. */
  <P> Columns<T> and(Columns<P> more, Function<T, P> part) {
    Columns<T> all = this;
    for (int i = 0; i < more.readers.size(); i++) {
      Cursor.Mapper<P, Object> reader = more.readers.get(i);
      all = all.and(more.definitions.get(i), row -> reader.apply(part.apply(row)));
    }
    return all;
  }

  private Columns<T> and(ColumnDefinition definition, Cursor.Mapper<T, Object> reader) {
    return new Columns<>(
        Stream.concat(definitions.stream(), Stream.of(definition)).toList(),
        Stream.concat(readers.stream(), Stream.of(reader)).toList());
  }

  TableDefinition table(String name, String comment, TableDefinition.Key... keys) {
    return new TableDefinition(Catalog.Z4, name, comment, definitions, List.of(keys));
  }

  RowSource.TableRow row(T row, long heapBytes) {
    return new RowSource.TableRow(column -> readers.get(column).apply(row), heapBytes);
  }
}
