package io.z4.server.sql.plan;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Evaluator;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.value.SqlType;
import java.util.List;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;

/** Computes expressions from the rows of a plan. */
final class RowMapper {

  private final List<SqlType> types;

  RowMapper(QueryPlan plan) {
    types = plan.types();
  }

  /** A plan's rows, with their values converted to other types. */
  static Supplier<Cursor<Object[]>> converted(
      Planner planner, QueryPlan plan, List<SqlType> types) {
    if (plan.types().equals(types)) {
      return plan.rows();
    }
    RowMapper mapper = new RowMapper(plan);
    UnaryOperator<Object[]> convert =
        mapper.to(
            planner.context,
            IntStream.range(0, types.size())
                .mapToObj(
                    i -> planner.casts.rounded(planner.casts.to(types.get(i), mapper.column(i))))
                .toList());
    return () -> plan.open().map(convert::apply);
  }

  BoundExpr column(int index) {
    return new BoundExpr.Position(index, types.get(index));
  }

  /** A function that evaluates expressions, whose inputs come from {@link #column}, on a row. */
  UnaryOperator<Object[]> to(StatementContext context, List<BoundExpr> exprs) {
    Evaluator evaluator = new Evaluator(context, exprs);
    return row ->
        evaluator.evaluate(
            evaluator.inputs().stream()
                .map(input -> row[((BoundExpr.Position) input).index()])
                .toArray());
  }
}
