package io.z4.server.sql.h2;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.value.JsonText;
import io.z4.server.sql.value.SqlKind;
import java.math.BigDecimal;
import java.util.Arrays;
import java.util.List;
import org.h2.value.Value;
import org.h2.value.ValueBigint;
import org.h2.value.ValueDouble;
import org.h2.value.ValueNull;
import org.h2.value.ValueNumeric;
import org.h2.value.ValueVarchar;
import org.jspecify.annotations.Nullable;

/** The H2 types that carry values through H2. Each sorts keys as their Java class does. */
enum H2Type {
  BIGINT(Value.BIGINT),
  NUMERIC(Value.NUMERIC),
  DOUBLE(Value.DOUBLE),
  VARCHAR(Value.VARCHAR);

  final int valueType;

  H2Type(int valueType) {
    this.valueType = valueType;
  }

  static H2Type of(BoundExpr expr) {
    return switch (expr.kind()) {
      case NULL, INTEGER, DATE, DATETIME, TIME -> BIGINT;
      case UNSIGNED, DECIMAL -> NUMERIC;
      case DOUBLE -> DOUBLE;
      case TEXT, BINARY, JSON -> VARCHAR;
    };
  }

  /** Converts a value to the Java class of its H2 type. Only JSON changes: it becomes text. */
  static @Nullable Object pack(@Nullable Object value, BoundExpr expr, StatementContext context) {
    if (value == null || expr.kind() != SqlKind.JSON) {
      return value;
    }
    context.requireRoom(2 * JsonText.maxLength(value, false));
    return JsonText.format(value);
  }

  /** Undoes {@link #pack} in place, and charges {@code memory} for what that builds. */
  static @Nullable Object[] unpack(
      @Nullable Object[] packed, List<BoundExpr> exprs, MemoryAccount memory) {
    for (int i = 0; i < exprs.size(); i++) {
      if (packed[i] instanceof String text && exprs.get(i).kind() == SqlKind.JSON) {
        packed[i] = JsonText.parse(text, memory::charge);
      }
    }
    return packed;
  }

  static Value toH2(@Nullable Object packed) {
    if (packed instanceof String text) {
      return ValueVarchar.get(text);
    }
    if (packed instanceof Long whole) {
      return ValueBigint.get(whole);
    }
    if (packed instanceof Double real) {
      return ValueDouble.get(real);
    }
    return packed == null ? ValueNull.INSTANCE : ValueNumeric.getAnyScale((BigDecimal) packed);
  }

  static @Nullable Object fromH2(Value value) {
    return switch (value.getValueType()) {
      case Value.NULL -> null;
      case Value.VARCHAR -> value.getString();
      case Value.DOUBLE -> value.getDouble();
      case Value.NUMERIC -> value.getBigDecimal();
      default -> value.getLong();
    };
  }

  static @Nullable Object[] fromH2(Value[] values, int from, int count) {
    Object[] packed = new Object[count];
    Arrays.setAll(packed, i -> fromH2(values[from + i]));
    return packed;
  }
}
