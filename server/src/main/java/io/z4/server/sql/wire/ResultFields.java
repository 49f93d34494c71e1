package io.z4.server.sql.wire;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.protocol.mysql.Field;
import io.z4.protocol.mysql.FieldType;
import io.z4.server.sql.plan.ResultColumn;
import io.z4.server.sql.table.ColumnDefinition;
import io.z4.server.sql.table.TableDefinition;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import java.util.List;

/** Describes a result's columns with the types, lengths and flags that MySQL would send. */
final class ResultFields {
  /** The length that is claimed for a computed string. It is no limit. */
  private static final long STRING_LENGTH = 16_383;

  private ResultFields() {}

  static List<Field> of(List<ResultColumn> columns, ClientCharset charset) {
    return columns.stream().map(column -> of(column, charset)).toList();
  }

  private static Field of(ResultColumn column, ClientCharset charset) {
    SqlType type = column.type();
    SqlKind kind = type.kind();
    ResultColumn.Stored stored = column.stored();
    FieldType fieldType = stored == null ? computedType(kind) : storedType(stored.column());
    boolean isText = kind == SqlKind.TEXT || kind == SqlKind.JSON;
    long length =
        (stored == null ? computedLength(type) : stored.column().length())
            * (kind == SqlKind.TEXT ? charset.maxBytesPerCharacter() : 1);
    int flags =
        (isText ? 0 : Field.BINARY)
            | (kind.isNumber() ? Field.NUMBER : 0)
            | (kind == SqlKind.UNSIGNED ? Field.UNSIGNED : 0)
            | (fieldType == FieldType.BLOB || fieldType == FieldType.JSON ? Field.BLOB : 0);
    Field.TableColumn source = Field.TableColumn.COMPUTED;
    if (stored != null) {
      TableDefinition table = stored.table();
      int primary = table.primaryKey().contains(stored.column().name()) ? Field.PRIMARY_KEY : 0;
      flags |= stored.nullable() ? 0 : Field.NOT_NULL | primary;
      source =
          new Field.TableColumn(
              table.database(), stored.alias(), table.name(), stored.column().name());
    }
    int decimals =
        kind == SqlKind.DOUBLE || (stored == null && kind.isString())
            ? Field.FLOATING
            : type.scale();
    ClientCharset sentIn = isText ? charset : ClientCharset.BINARY;
    return new Field(column.name(), source, fieldType, sentIn, length, flags, decimals);
  }

  private static FieldType storedType(ColumnDefinition column) {
    return switch (column.dataType()) {
      case "tinyint" -> FieldType.TINY;
      case "int" -> FieldType.LONG;
      case "text", "longblob" -> FieldType.BLOB;
      default -> computedType(column.type().kind());
    };
  }

  private static FieldType computedType(SqlKind kind) {
    return switch (kind) {
      case NULL -> FieldType.NULL;
      case INTEGER, UNSIGNED -> FieldType.LONGLONG;
      case DECIMAL -> FieldType.DECIMAL;
      case DOUBLE -> FieldType.DOUBLE;
      case TEXT, BINARY -> FieldType.VAR_STRING;
      case DATE -> FieldType.DATE;
      case DATETIME -> FieldType.DATETIME;
      case TIME -> FieldType.TIME;
      case JSON -> FieldType.JSON;
    };
  }

  private static long computedLength(SqlType type) {
    int fraction = type.scale() == 0 ? 0 : type.scale() + 1;
    return switch (type.kind()) {
      case NULL -> 0;
      case INTEGER, UNSIGNED -> type.origin() == SqlType.Origin.CONDITION ? 1 : 21;
      case DECIMAL -> Numbers.MAX_DIGITS + 1 + Math.min(1, fraction);
      case DOUBLE -> 23;
      case TEXT, BINARY -> STRING_LENGTH;
      case DATE -> 10;
      case DATETIME -> 19 + fraction;
      case TIME -> 10 + fraction;
      case JSON -> ColumnDefinition.MAX_LENGTH;
    };
  }
}
