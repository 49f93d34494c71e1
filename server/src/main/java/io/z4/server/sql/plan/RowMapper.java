package io.z4.server.sql.plan;

import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.term.Context;
import io.z4.server.sql.term.Formula;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.SqlType;
import java.util.List;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;

/** Computes terms from the rows of a plan. */
final class RowMapper {

  private final List<SqlType> types;

  RowMapper(Plan plan) {
    types = plan.types();
  }

  /** A plan's rows, with their values converted to other types. */
  static Supplier<Cursor<Object[]>> converted(Planner planner, Plan plan, List<SqlType> types) {
    if (plan.types().equals(types)) {
      return plan.rows();
    }
    RowMapper mapper = new RowMapper(plan);
    UnaryOperator<Object[]> convert =
        mapper.to(
            planner.context,
            IntStream.range(0, types.size())
                .mapToObj(
                    i -> planner.casts.stored(planner.casts.to(types.get(i), mapper.column(i))))
                .toList());
    return () -> plan.open().map(convert::apply);
  }

  Term column(int index) {
    return new Term.Position(index, types.get(index));
  }

  /** A function that evaluates expressions, whose inputs come from {@link #column}, on a row. */
  UnaryOperator<Object[]> to(Context context, List<Term> terms) {
    Formula formula = new Formula(context, terms);
    return row ->
        formula.all(
            formula.inputs().stream().map(input -> row[((Term.Position) input).index()]).toArray());
  }
}
