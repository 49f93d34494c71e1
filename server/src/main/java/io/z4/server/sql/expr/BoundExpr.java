package io.z4.server.sql.expr;

import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** An expression whose names are resolved. Equal expressions have equal values. */
public interface BoundExpr {
  SqlType type();

  /** Works only once an {@link Evaluator} has replaced the inputs with {@link Position}s. */
  @Nullable Object evaluate(@Nullable Object[] slots);

  default List<BoundExpr> arguments() {
    return List.of();
  }

  default BoundExpr withArguments(List<BoundExpr> arguments) {
    return this;
  }

  default SqlKind kind() {
    return type().kind();
  }

  /** Whether this expression or any part of it passes the test. */
  default boolean contains(Predicate<BoundExpr> test) {
    if (test.test(this)) {
      return true;
    }
    for (BoundExpr argument : arguments()) {
      if (argument.contains(test)) {
        return true;
      }
    }
    return false;
  }

  /** Replaces the outermost parts for which there is a replacement. */
  default BoundExpr replace(Replacement replacement) {
    BoundExpr replaced = replacement.of(this);
    if (replaced != null || arguments().isEmpty()) {
      return replaced == null ? this : replaced;
    }
    List<BoundExpr> parts = new ArrayList<>();
    for (BoundExpr argument : arguments()) {
      parts.add(argument.replace(replacement));
    }
    return withArguments(parts);
  }

  /** See {@link #replace}. */
  @FunctionalInterface
  interface Replacement {
    /** Returns null to look inside the expression. */
    @Nullable BoundExpr of(BoundExpr expr);
  }

  /** An input that its user finds by an index, such as a column of a plan's row. */
  record Position(int index, SqlType type) implements Input {
    @Override
    public @Nullable Object evaluate(@Nullable Object[] slots) {
      return slots[index];
    }
  }

  /** A value that comes with the row: a column, an aggregate or a window function. */
  interface Input extends BoundExpr {
    @Override
    default @Nullable Object evaluate(@Nullable Object[] slots) {
      throw new IllegalStateException("an input was evaluated outside an Evaluator");
    }
  }
}
