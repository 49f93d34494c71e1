package io.z4.protocol.mysql;

import java.util.List;

/**
 * The definition of a column in a result.
 *
 * @param charset of its values; binary for all but text
 * @param length in bytes, at most
 */
public record Field(
    String name,
    TableColumn source,
    FieldType type,
    ClientCharset charset,
    long length,
    int flags,
    int decimals) {
  public static final int NOT_NULL = 1;
  public static final int PRIMARY_KEY = 1 << 1;
  public static final int BLOB = 1 << 4;
  public static final int UNSIGNED = 1 << 5;
  public static final int BINARY = 1 << 7;
  public static final int NUMBER = 1 << 15;

  /** The decimals of a type with no fixed number of them. */
  public static final int FLOATING = 31;

  /** How each parameter of a prepared statement is described. */
  static final Field PARAMETER =
      new Field(
          "?", TableColumn.COMPUTED, FieldType.VAR_STRING, ClientCharset.BINARY, 0, BINARY, 0);

  /** The stored column that a field shows. */
  public record TableColumn(String database, String tableAlias, String table, String column) {
    public static final TableColumn COMPUTED = new TableColumn("", "", "", "");
  }

  /** Encodes the definition, with its names in the character set {@code names}. */
  public Payload encode(ClientCharset names) {
    Payload out = new Payload();
    for (String text :
        List.of("def", source.database, source.tableAlias, source.table, name, source.column)) {
      out.sized(names.encode(text));
    }
    int fixedFieldBytes = 12;
    out.number(fixedFieldBytes).fixed(charset.collationId(), 2).fixed(length, 4);
    return out.oneByte(type.code).fixed(flags, 2).oneByte(decimals).fixed(0, 2);
  }
}
