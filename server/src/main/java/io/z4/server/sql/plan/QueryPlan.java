package io.z4.server.sql.plan;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Evaluator;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;

/** A query that can be run, by one cursor at a time. A row has a value for each column. */
public record QueryPlan(List<ResultColumn> columns, Supplier<Cursor<Object[]>> rows) {
  /** A result that is known already. */
  public static QueryPlan of(List<ResultColumn> columns, List<Object[]> rows) {
    return new QueryPlan(columns, () -> Cursor.of(rows));
  }

  public Cursor<Object[]> open() {
    return rows.get();
  }

  /** The input of an expression that {@link #mapper} evaluates. */
  BoundExpr column(int index) {
    return new BoundExpr.Position(index, columns.get(index).type());
  }

  /** A function that evaluates expressions, whose inputs come from {@link #column}, on a row. */
  static UnaryOperator<Object[]> mapper(StatementContext context, List<BoundExpr> exprs) {
    Evaluator evaluator = new Evaluator(context, exprs);
    List<Integer> columns =
        evaluator.inputs().stream().map(input -> ((BoundExpr.Position) input).index()).toList();
    return row -> evaluator.evaluate(columns.stream().map(column -> row[column]).toArray());
  }

  /** The rows, with their values converted to other types. */
  Supplier<Cursor<Object[]>> rowsAs(StatementContext context, List<SqlType> types) {
    if (types().equals(types)) {
      return rows;
    }
    List<BoundExpr> converted = new ArrayList<>();
    for (SqlType type : types) {
      converted.add(context.casts().rounded(context.casts().to(type, column(converted.size()))));
    }
    UnaryOperator<Object[]> convert = mapper(context, converted);
    return () -> open().map(convert::apply);
  }

  List<SqlType> types() {
    return columns.stream().map(ResultColumn::type).toList();
  }
}
