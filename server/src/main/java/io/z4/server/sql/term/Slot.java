package io.z4.server.sql.term;

import io.z4.server.sql.value.SqlType;
import org.jspecify.annotations.Nullable;

/** The place of an input among those of a {@link Formula}. */
record Slot(SqlType type, int index) implements Term {
  @Override
  public @Nullable Object evaluate(@Nullable Object[] slots) {
    return slots[index];
  }
}
