package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.syntax.Query;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.value.RowKey;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;

/** UNION, EXCEPT and INTERSECT. */
final class SetOperations {
  private static final int COUNT_BYTES = 72;

  private SetOperations() {}

  static QueryPlan plan(Planner planner, Query.SetOperation operation, OuterScope enclosing) {
    Query left = operation.left();
    // In a chain of unions, only the last one needs to remove duplicates.
    if (!operation.all()
        && left instanceof Query.SetOperation inner
        && inner.operator() == Query.SetOperator.UNION
        && operation.operator() == inner.operator()) {
      left = new Query.SetOperation(inner.operator(), true, inner.left(), inner.right());
    }
    OuterScope ofRight = enclosing.withRole(operation.operator().name());
    QueryPlan first = planner.plan(left, enclosing);
    return combine(planner, operation, first, planner.plan(operation.right(), ofRight));
  }

  static QueryPlan combine(
      Planner planner, Query.SetOperation operation, QueryPlan left, QueryPlan right) {
    requireSameWidth(left, right);
    List<ResultColumn> columns = new ArrayList<>();
    for (ResultColumn column : left.columns()) {
      SqlType other = right.columns().get(columns.size()).type();
      columns.add(
          ResultColumn.computed(column.name(), SqlType.common(List.of(column.type(), other))));
    }
    List<SqlType> types = columns.stream().map(ResultColumn::type).toList();
    Supplier<Cursor<Object[]>> first = left.rowsAs(planner.context, types);
    Supplier<Cursor<Object[]>> second = right.rowsAs(planner.context, types);
    StatementContext context = planner.context;
    UnaryOperator<Cursor<Object[]>> unique =
        rows -> operation.all() ? rows : RowOperators.distinct(context, rows, types);
    if (operation.operator() == Query.SetOperator.UNION) {
      return new QueryPlan(
          columns, () -> unique.apply(RowOperators.concat(List.of(first, second))));
    }
    boolean intersects = operation.operator() == Query.SetOperator.INTERSECT;
    return new QueryPlan(
        columns, () -> match(context, () -> unique.apply(first.get()), second, types, intersects));
  }

  static void requireSameWidth(QueryPlan left, QueryPlan right) {
    if (left.columns().size() != right.columns().size()) {
      throw new SqlException(
          ErrorCode.WRONG_NUMBER_OF_COLUMNS_IN_SELECT,
          "The used SELECT statements have a different number of columns");
    }
  }

  /** Runs INTERSECT or EXCEPT. Each row on the right matches one equal row on the left. */
  private static Cursor<Object[]> match(
      StatementContext context,
      Supplier<Cursor<Object[]>> left,
      Supplier<Cursor<Object[]>> right,
      List<SqlType> types,
      boolean keepsMatched) {
    MemoryAccount memory = context.memory().newPart();
    return RowOperators.deferred(
            () -> {
              Map<RowKey, Long> unmatched = new HashMap<>();
              right
                  .get()
                  .drain(
                      row -> {
                        RowKey key = RowOperators.key(context, row, types);
                        if (unmatched.merge(key, 1L, Long::sum) == 1) {
                          memory.charge(COUNT_BYTES + key.heapBytes());
                        }
                      });
              return left.get()
                  .map(
                      row -> {
                        Long remaining =
                            unmatched.computeIfPresent(
                                RowOperators.key(context, row, types), (key, count) -> count - 1);
                        return (remaining != null && remaining >= 0) == keepsMatched ? row : null;
                      });
            })
        .onClose(memory::close);
  }
}
