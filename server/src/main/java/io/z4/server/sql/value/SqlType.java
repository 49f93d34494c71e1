package io.z4.server.sql.value;

import java.util.EnumSet;
import java.util.List;
import java.util.Set;

/**
 * The type of an expression.
 *
 * @param scale the decimals of a decimal or of a time's seconds
 * @param collation matters for text only
 */
public record SqlType(SqlKind kind, int scale, Collation collation, Origin origin) {
  public static final int MAX_DECIMAL_SCALE = 30;
  public static final int MAX_TIME_SCALE = 6;

  public static final SqlType NULL = of(SqlKind.NULL);
  public static final SqlType INTEGER = of(SqlKind.INTEGER);
  public static final SqlType BOOLEAN = INTEGER.from(Origin.CONDITION);
  public static final SqlType UNSIGNED = of(SqlKind.UNSIGNED);
  public static final SqlType DOUBLE = of(SqlKind.DOUBLE);
  public static final SqlType TEXT = of(SqlKind.TEXT);
  public static final SqlType EXACT_TEXT = text(Collation.EXACT, Origin.COLUMN);
  public static final SqlType BINARY = of(SqlKind.BINARY);
  public static final SqlType DATE = of(SqlKind.DATE);
  public static final SqlType JSON = of(SqlKind.JSON);

  /** Where a value comes from. When collations differ, that of the earlier origin is used. */
  public enum Origin {
    COLLATE_CLAUSE,
    COLUMN,
    LITERAL,
    /** A binary string that is a number where a number is wanted. */
    HEX_LITERAL,
    /** An integer that is true or false in JSON. */
    CONDITION
  }

  public static SqlType of(SqlKind kind) {
    return of(kind, 0);
  }

  public static SqlType of(SqlKind kind, int scale) {
    int maxScale =
        kind == SqlKind.DECIMAL
            ? MAX_DECIMAL_SCALE
            : kind == SqlKind.DATETIME || kind == SqlKind.TIME ? MAX_TIME_SCALE : 0;
    return new SqlType(
        kind, Math.max(0, Math.min(scale, maxScale)), Collation.LOOSE, Origin.LITERAL);
  }

  public static SqlType text(Collation collation, Origin origin) {
    return new SqlType(SqlKind.TEXT, 0, collation, origin);
  }

  public SqlType from(Origin origin) {
    return new SqlType(kind, scale, collation, origin);
  }

  /** Whether values are compared without regard to case and accents. */
  public boolean isLoose() {
    return kind == SqlKind.TEXT && collation == Collation.LOOSE;
  }

  /** The string type to which values of these types are converted when they are combined. */
  public static SqlType commonString(List<SqlType> types) {
    SqlType common = TEXT;
    for (SqlType type : types) {
      if (type.kind == SqlKind.BINARY) {
        return BINARY;
      }
      SqlType text =
          type.kind == SqlKind.JSON ? EXACT_TEXT : type.kind == SqlKind.TEXT ? type : TEXT;
      int order = text.origin.compareTo(common.origin);
      if (order < 0 || (order == 0 && text.collation == Collation.EXACT)) {
        common = text;
      }
    }
    return common;
  }

  /** The type that holds the values of all these: of a CASE's branches, or a UNION's columns. */
  public static SqlType common(List<SqlType> all) {
    List<SqlType> types = all.stream().filter(type -> type.kind != SqlKind.NULL).toList();
    if (types.isEmpty()
        || (types.stream().distinct().count() == 1 && types.get(0).origin != Origin.HEX_LITERAL)) {
      return types.isEmpty() ? NULL : types.get(0);
    }
    Set<SqlKind> kinds = EnumSet.copyOf(types.stream().map(SqlType::kind).toList());
    int scale = types.stream().mapToInt(SqlType::scale).max().orElseThrow();
    if (kinds.stream().allMatch(SqlKind::isNumber)) {
      SqlKind mixed = kinds.contains(SqlKind.DOUBLE) ? SqlKind.DOUBLE : SqlKind.DECIMAL;
      return of(kinds.size() == 1 ? types.get(0).kind : mixed, scale);
    }
    if (kinds.stream().allMatch(SqlKind::isTemporal)) {
      return of(kinds.size() == 1 ? types.get(0).kind : SqlKind.DATETIME, scale);
    }
    return commonString(types);
  }
}
