package io.z4.server.sql.function;

import org.jspecify.annotations.Nullable;

/** The state of one aggregate for one group. It charges for what it keeps. */
public interface Accumulator {
  /** Takes the values of the aggregate's arguments for one row. */
  void add(@Nullable Object[] values);

  /** May be called between rows too. */
  @Nullable Object result();

  /** Whether no further row can change the result. */
  default boolean isFull() {
    return false;
  }
}
