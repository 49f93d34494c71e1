package io.z4.server.sql.expr;

import io.z4.server.sql.value.SqlType;
import org.jspecify.annotations.Nullable;

/** The place of an input among those of an {@link Evaluator}. */
record InputSlot(SqlType type, int index) implements BoundExpr {
  @Override
  public @Nullable Object evaluate(@Nullable Object[] slots) {
    return slots[index];
  }
}
