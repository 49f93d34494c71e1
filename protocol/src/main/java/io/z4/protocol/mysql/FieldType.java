package io.z4.protocol.mysql;

import com.github.jasync.sql.db.mysql.column.ColumnTypes;
import java.util.Arrays;

/** The types of columns and parameters. */
public enum FieldType {
  NULL(ColumnTypes.INSTANCE.getFIELD_TYPE_NULL()),
  TINY(ColumnTypes.INSTANCE.getFIELD_TYPE_TINY()),
  LONG(ColumnTypes.INSTANCE.getFIELD_TYPE_LONG()),
  LONGLONG(ColumnTypes.INSTANCE.getFIELD_TYPE_LONGLONG()),
  DECIMAL(ColumnTypes.INSTANCE.getFIELD_TYPE_NEW_DECIMAL()),
  DOUBLE(ColumnTypes.INSTANCE.getFIELD_TYPE_DOUBLE()),
  DATE(ColumnTypes.INSTANCE.getFIELD_TYPE_DATE()),
  DATETIME(ColumnTypes.INSTANCE.getFIELD_TYPE_DATETIME()),
  TIME(ColumnTypes.INSTANCE.getFIELD_TYPE_TIME()),
  VAR_STRING(ColumnTypes.INSTANCE.getFIELD_TYPE_VAR_STRING()),
  BLOB(ColumnTypes.INSTANCE.getFIELD_TYPE_BLOB()),
  JSON(ColumnTypes.INSTANCE.getFIELD_TYPE_JSON()),
  // Only parameters have the rest.
  SHORT(ColumnTypes.INSTANCE.getFIELD_TYPE_SHORT()),
  INT24(ColumnTypes.INSTANCE.getFIELD_TYPE_INT24()),
  YEAR(ColumnTypes.INSTANCE.getFIELD_TYPE_YEAR()),
  FLOAT(ColumnTypes.INSTANCE.getFIELD_TYPE_FLOAT()),
  OLD_DECIMAL(ColumnTypes.INSTANCE.getFIELD_TYPE_DECIMAL()),
  TIMESTAMP(ColumnTypes.INSTANCE.getFIELD_TYPE_TIMESTAMP()),
  TINY_BLOB(ColumnTypes.INSTANCE.getFIELD_TYPE_TINY_BLOB()),
  MEDIUM_BLOB(ColumnTypes.INSTANCE.getFIELD_TYPE_MEDIUM_BLOB()),
  LONG_BLOB(ColumnTypes.INSTANCE.getFIELD_TYPE_LONG_BLOB());

  final int code;

  FieldType(int code) {
    this.code = code;
  }

  /** All other types are sent as strings. */
  static FieldType of(int code) {
    return Arrays.stream(values()).filter(type -> type.code == code).findAny().orElse(VAR_STRING);
  }
}
