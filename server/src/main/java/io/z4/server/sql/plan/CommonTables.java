package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.syntax.Query;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.Values;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Plans a WITH clause. A common table expression is planned anew for each of its uses. */
final class CommonTables {
  private final Planner planner;
  private final Query.DerivedTable table;

  /** The rows that the last round of a recursion added. */
  private List<Object[]> previous = List.of();

  private boolean refersToItself;

  private CommonTables(Planner planner, Query.DerivedTable table) {
    this.planner = planner;
    this.table = table;
  }

  static QueryPlan plan(Planner planner, Query.With with, OuterScope enclosing) {
    OuterScope visible = enclosing;
    for (Query.DerivedTable table : with.tables()) {
      OuterScope before = visible;
      planner.context.memory().charge(64L * visible.tables().size());
      Function<OuterScope, QueryPlan> planUse =
          use -> new CommonTables(planner, table).plan(with.recursive(), scopeAtUse(before, use));
      visible = visible.with(table.name(), planUse);
    }
    return planner.plan(with.body(), visible);
  }

  /** Refuses outer columns in a table that a subquery uses, since it would miss their changes. */
  private static OuterScope scopeAtUse(OuterScope definition, OuterScope use) {
    OuterScope.NameResolver columns =
        use.columns().equals(definition.columns())
            ? definition.columns()
            : name -> {
              if (definition.columns().find(name) != null) {
                throw SqlException.unsupported(
                    "a subquery of a common table expression that uses an outer query's columns");
              }
              return null;
            };
    return new OuterScope(columns, definition.tables(), "DERIVED");
  }

  private QueryPlan plan(boolean recursive, OuterScope enclosing) {
    Function<OuterScope, QueryPlan> refused =
        use -> {
          throw unsupportedRecursion();
        };
    OuterScope notYet = recursive ? enclosing.with(table.name(), refused) : enclosing;
    if (!recursive
        || !(table.query() instanceof Query.SetOperation union)
        || union.operator() != Query.SetOperator.UNION) {
      return FromBinder.renamed(table, planner.plan(table.query(), notYet));
    }
    QueryPlan start = FromBinder.renamed(table, planner.plan(union.left(), notYet));
    List<ResultColumn> columns = ResultColumn.asComputed(start.columns());
    Function<OuterScope, QueryPlan> lastRound =
        use -> {
          if (refersToItself || !use.columns().equals(enclosing.columns())) {
            throw unsupportedRecursion();
          }
          refersToItself = true;
          return new QueryPlan(columns, () -> Cursor.of(previous));
        };
    QueryPlan step =
        planner.plan(union.right(), enclosing.withRole("UNION").with(table.name(), lastRound));
    if (!refersToItself) {
      return SetOperations.combine(planner, union, start, step);
    }
    SetOperations.requireSameWidth(start, step);
    Supplier<Cursor<Object[]>> next = step.rowsAs(planner.context, start.types());
    return new QueryPlan(columns, () -> recurse(start, next, union.all()));
  }

  private Cursor<Object[]> recurse(QueryPlan start, Supplier<Cursor<Object[]>> step, boolean all) {
    StatementContext context = planner.context;
    MemoryAccount memory = context.memory().newPart();
    List<Object[]> added = new ArrayList<>();
    Iterator<Integer> rounds =
        Stream.iterate(0, round -> round == 0 || !added.isEmpty(), round -> round + 1).iterator();
    Cursor<Object[]> rows =
        Cursor.of(rounds)
            .flatMap(
                round -> {
                  if (round > SqlLimits.MAX_RECURSIONS) {
                    throw new SqlException(
                        ErrorCode.CTE_MAX_RECURSION_DEPTH,
                        "Recursive query aborted after " + round + " iterations");
                  }
                  previous = List.copyOf(added);
                  added.clear();
                  memory.releaseTo(previous.stream().mapToLong(Values::rowBytes).sum());
                  return round == 0 ? start.open() : step.get();
                });
    return (all ? rows : RowOperators.distinct(context, rows, start.types()))
        .<Object[]>map(
            row -> {
              memory.charge(Values.rowBytes(row));
              added.add(row);
              return row;
            })
        .onClose(
            () -> {
              previous = List.of();
              memory.close();
            });
  }

  private SqlException unsupportedRecursion() {
    return SqlException.unsupported(
        "a recursion of %s other than once in the FROM clause of its UNION's last SELECT"
            .formatted(SqlException.quote(table.name())));
  }
}
