package io.z4.server.sql.term;

import io.z4.server.sql.value.Kind;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** An expression whose names are resolved. Equal terms have equal values. */
public interface Term {
  SqlType type();

  /** Works only once the inputs have been replaced with {@link Slot}s; see {@link Formula}. */
  @Nullable Object evaluate(@Nullable Object[] slots);

  default List<Term> arguments() {
    return List.of();
  }

  default Term withArguments(List<Term> arguments) {
    return this;
  }

  default Kind kind() {
    return type().kind();
  }

  /** Whether this term or any part of it passes the test. */
  default boolean contains(Predicate<Term> test) {
    if (test.test(this)) {
      return true;
    }
    for (Term argument : arguments()) {
      if (argument.contains(test)) {
        return true;
      }
    }
    return false;
  }

  /** Replaces the outermost parts for which there is a replacement. */
  default Term replace(Replacement replacement) {
    Term replaced = replacement.of(this);
    if (replaced != null || arguments().isEmpty()) {
      return replaced == null ? this : replaced;
    }
    List<Term> parts = new ArrayList<>();
    for (Term argument : arguments()) {
      parts.add(argument.replace(replacement));
    }
    return withArguments(parts);
  }

  /** See {@link #replace}. */
  @FunctionalInterface
  interface Replacement {
    /** Returns null to look inside the term. */
    @Nullable Term of(Term term);
  }

  /** An input that its user finds by an index, such as a column of a plan's row. */
  record Position(int index, SqlType type) implements Input {}

  /** A value that comes with the row: a column, an aggregate or a window function. */
  interface Input extends Term {
    @Override
    default @Nullable Object evaluate(@Nullable Object[] slots) {
      throw new IllegalStateException("an input was evaluated outside a formula");
    }
  }
}
