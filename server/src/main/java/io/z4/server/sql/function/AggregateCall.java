package io.z4.server.sql.function;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.limit.MemoryAccount;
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
public record AggregateCall(
    String name,
    SqlType type,
    List<BoundExpr> arguments,
    Function<MemoryAccount, Accumulator> start)
    implements BoundExpr.Input {
  @Override
  public BoundExpr withArguments(List<BoundExpr> others) {
    return new AggregateCall(name, type, others, start);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof AggregateCall aggregate
        && name.equals(aggregate.name)
        && arguments.equals(aggregate.arguments);
  }

  @Override
  public int hashCode() {
    return Objects.hash(name, arguments);
  }
}
