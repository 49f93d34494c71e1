package io.z4.server.sql.expr;

import io.z4.server.sql.value.SqlException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Expressions that are ready to be evaluated together, given the values of their inputs. */
public final class Evaluator {
  private final StatementContext context;
  private final List<BoundExpr> inputs;
  private final List<BoundExpr> exprs = new ArrayList<>();

  public Evaluator(StatementContext context, List<BoundExpr> exprs) {
    this.context = context;
    Map<BoundExpr, BoundExpr> slots = new LinkedHashMap<>();
    for (BoundExpr expr : exprs) {
      this.exprs.add(
          expr.replace(
              part ->
                  part instanceof BoundExpr.Input
                      ? slots.computeIfAbsent(
                          part, input -> new BoundExpr.Position(slots.size(), input.type()))
                      : null));
    }
    inputs = List.copyOf(slots.keySet());
  }

  public List<BoundExpr> inputs() {
    return inputs;
  }

  /** Evaluates every expression. A caller that keeps the values must charge for their memory. */
  public @Nullable Object[] evaluate(@Nullable Object[] inputValues) {
    long mark = context.scratch().usedBytes();
    try {
      Object[] values = new Object[exprs.size()];
      for (int i = 0; i < values.length; i++) {
        values[i] = exprs.get(i).evaluate(inputValues);
      }
      return values;
    } finally {
      context.scratch().releaseTo(mark);
    }
  }

  /** Evaluates the only expression. */
  public @Nullable Object evaluateOne(@Nullable Object... inputValues) {
    return evaluate(inputValues)[0];
  }

  /** As {@link #evaluateOne}, but is empty on an error that need not end the statement. */
  public Optional<Constant> tryEvaluateOne(@Nullable Object... inputValues) {
    try {
      return Optional.of(new Constant(exprs.get(0).type(), evaluateOne(inputValues)));
    } catch (SqlException e) {
      if (e.isFatal()) {
        throw e;
      }
      return Optional.empty();
    }
  }
}
