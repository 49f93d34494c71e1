package io.z4.server.sql.h2;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.function.AggregateCall;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.value.SqlType;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A function over a window.
 *
 * @param function the name of a function that H2 and MySQL share, or null for {@code aggregate}
 * @param arguments those of the function, then the partition's keys, then the order's keys
 * @param descending has an entry for each key of the order
 */
public record WindowCall(
    SqlType type,
    @Nullable String function,
    @Nullable AggregateCall aggregate,
    List<BoundExpr> arguments,
    int partitionKeys,
    List<Boolean> descending,
    Expr.@Nullable WindowFrame frame)
    implements BoundExpr.Input {
  @Override
  public BoundExpr withArguments(List<BoundExpr> others) {
    return new WindowCall(type, function, aggregate, others, partitionKeys, descending, frame);
  }

  List<BoundExpr> operands() {
    return arguments.subList(0, arguments.size() - descending.size() - partitionKeys);
  }

  List<BoundExpr> partition() {
    return arguments.subList(operands().size(), arguments.size() - descending.size());
  }

  List<BoundExpr> order() {
    return arguments.subList(arguments.size() - descending.size(), arguments.size());
  }
}
