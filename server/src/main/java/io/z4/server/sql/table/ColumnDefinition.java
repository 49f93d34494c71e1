package io.z4.server.sql.table;

import io.z4.server.sql.value.Collation;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import java.util.List;
import java.util.function.BiFunction;

/**
 * A column of a table.
 *
 * @param dataType MySQL's name for its type, such as {@code varchar}
 * @param length the most characters, bytes or digits that a value has
 */
public record ColumnDefinition(
    String name, SqlType type, String dataType, long length, boolean nullable) {
  static final SqlType TIME = SqlType.of(SqlKind.DATETIME, SqlType.MAX_TIME_SCALE);

  public static final long MAX_LENGTH = 0xFFFF_FFFFL;
  private static final SqlType LOOSE_TEXT = SqlType.text(Collation.LOOSE, SqlType.Origin.COLUMN);

  /** Reads a name, a type, and then any of the words {@code exact} and {@code null}. */
  static ColumnDefinition of(String declaration) {
    List<String> words = List.of(declaration.split("[ ()]+", -1));
    String dataType = words.get(1);
    SqlType text = words.contains("exact") ? SqlType.EXACT_TEXT : LOOSE_TEXT;
    BiFunction<SqlType, Long, ColumnDefinition> column =
        (type, length) ->
            new ColumnDefinition(words.get(0), type, dataType, length, words.contains("null"));
    return switch (dataType) {
      case "varchar" -> column.apply(text, Long.valueOf(words.get(2)));
      case "text" -> column.apply(text, 0xFFFFL);
      case "longblob" -> column.apply(SqlType.BINARY, MAX_LENGTH);
      case "json" -> column.apply(SqlType.JSON, MAX_LENGTH);
      case "datetime" -> column.apply(TIME, 26L);
      case "tinyint" -> column.apply(SqlType.INTEGER, 1L);
      case "int" -> column.apply(SqlType.INTEGER, 11L);
      case "bigint" -> column.apply(SqlType.INTEGER, 20L);
      case "double" -> column.apply(SqlType.DOUBLE, 22L);
      default -> throw new IllegalArgumentException(declaration);
    };
  }

  /** The type as CREATE TABLE gives it. */
  String columnType() {
    return switch (dataType) {
      case "varchar", "tinyint" -> dataType + "(" + length + ")";
      case "datetime" -> dataType + "(" + type.scale() + ")";
      default -> dataType;
    };
  }
}
