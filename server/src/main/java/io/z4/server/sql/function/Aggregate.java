package io.z4.server.sql.function;

import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.SqlType;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A function of a group's rows. It is NULL for a group without rows.
 *
 * @param name must differ between aggregates whose accumulators differ, since equality uses it
 */
public record Aggregate(
    String name, SqlType type, List<Term> arguments, Function<MemoryAccount, Accumulator> start)
    implements Term.Input {
  @Override
  public Term withArguments(List<Term> others) {
    return new Aggregate(name, type, others, start);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Aggregate aggregate
        && name.equals(aggregate.name)
        && arguments.equals(aggregate.arguments);
  }

  @Override
  public int hashCode() {
    return Objects.hash(name, arguments);
  }
}
