package io.z4.server.sql.expr;

import io.z4.server.sql.value.SqlType;
import org.jspecify.annotations.Nullable;

/** A value that is known before any row is read. */
public record Constant(SqlType type, @Nullable Object value) implements BoundExpr {
  public static final Constant NULL = new Constant(SqlType.NULL, null);

  public static Constant of(long number) {
    return new Constant(SqlType.INTEGER, number);
  }

  /** The value of an expression if it is a constant, and else null. */
  public static @Nullable Object valueOf(BoundExpr expr) {
    return expr instanceof Constant constant ? constant.value : null;
  }

  @Override
  public @Nullable Object evaluate(@Nullable Object[] slots) {
    return value;
  }
}
