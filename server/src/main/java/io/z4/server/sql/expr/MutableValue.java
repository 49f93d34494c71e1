package io.z4.server.sql.expr;

import io.z4.server.sql.value.SqlType;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A value that is set from outside, such as a column of the outer query in a subquery. */
public final class MutableValue implements BoundExpr {
  private final SqlType type;
  private @Nullable Object value;

  public MutableValue(SqlType type) {
    this.type = type;
  }

  public void set(@Nullable Object value) {
    this.value = value;
  }

  /** Wraps an expression so that each evaluation also stores its value in this variable. */
  public BoundExpr setBy(StatementContext context, BoundExpr expr) {
    FunctionCall.Computation store = a -> value = a.get(0);
    return context.impure(
        FunctionCall.Purity.VOLATILE, "SET", expr.type(), List.of(expr, this), store);
  }

  @Override
  public SqlType type() {
    return type;
  }

  @Override
  public @Nullable Object evaluate(@Nullable Object[] slots) {
    return value;
  }
}
