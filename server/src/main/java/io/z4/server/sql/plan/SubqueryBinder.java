package io.z4.server.sql.plan;

import static java.util.Objects.requireNonNull;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.FunctionCall;
import io.z4.server.sql.expr.MutableValue;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.function.Comparisons;
import io.z4.server.sql.function.Logic;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.syntax.Query;
import io.z4.server.sql.value.RowKey;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.IntPredicate;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Resolves a query inside an expression. The columns of the outer query that it uses are arguments
 * of its expression, and it runs again only when their values change.
 */
final class SubqueryBinder {
  private static final int SET_ENTRY_BYTES = 64;
  private static final Map<String, String> OPPOSITES =
      Map.of("=", "<>", "<>", "=", "<", ">=", "<=", ">", ">", "<=", ">=", "<");

  private final Planner planner;
  private final StatementContext context;
  private final Map<BoundExpr, MutableValue> captured = new LinkedHashMap<>();
  private final int number;
  private final QueryPlan plan;
  private final boolean isVolatile;
  private final MemoryAccount memory;
  private final List<Object[]> rows = new ArrayList<>();

  /** For IN, the keys of the rows without a NULL. Those are then not in {@link #rows}. */
  private final Set<RowKey> keys = new HashSet<>();

  private @Nullable Object @Nullable [] lastArguments;

  SubqueryBinder(ExprBinder outer, Query query) {
    planner = outer.planner;
    context = planner.context;
    memory = context.memory().newPart();
    number = planner.selects;
    int volatileCalls = planner.volatileCalls;
    OuterScope.NameResolver names = name -> capture(outer.find(name));
    plan = planner.plan(query, new OuterScope(names, outer.enclosing.tables(), "SUBQUERY"));
    isVolatile = planner.volatileCalls > volatileCalls;
  }

  BoundExpr value() {
    if (plan.columns().size() != 1) {
      throw ExprBinder.wrongWidth(1);
    }
    return values().get(0);
  }

  /** The columns of its only row, which are NULL if it has none. */
  List<BoundExpr> values() {
    return IntStream.range(0, plan.columns().size())
        .mapToObj(i -> asCall("COLUMN " + i, plan.types().get(i), List.of(), a -> onlyRow(a, i)))
        .toList();
  }

  private @Nullable Object onlyRow(Args call, int column) {
    refresh(call, 2, this::keep);
    if (rows.size() > 1) {
      throw new SqlException(ErrorCode.SUBQUERY_NO_1_ROW, "Subquery returns more than 1 row");
    }
    return rows.isEmpty() ? null : rows.get(0)[column];
  }

  BoundExpr exists() {
    return asCall("EXISTS", SqlType.BOOLEAN, List.of(), this::hasRows);
  }

  private long hasRows(Args a) {
    refresh(a, 1, row -> keep(new Object[0]));
    return Logic.truth(!rows.isEmpty());
  }

  /** Whether a comparison of {@code left} holds with any row, or with all. */
  BoundExpr compare(List<BoundExpr> left, String operator, boolean all) {
    if (left.size() != plan.columns().size()) {
      throw ExprBinder.wrongWidth(left.size());
    }
    if (all) {
      String opposite = requireNonNull(OPPOSITES.get(operator));
      return planner.call("NOT", List.of(compare(left, opposite, false)));
    }
    if (left.size() > 1 && !operator.equals("=")) {
      throw ExprBinder.wrongWidth(1);
    }
    List<BoundExpr> leftKeys = new ArrayList<>();
    List<BoundExpr> rightKeys = new ArrayList<>();
    for (int i = 0; i < left.size(); i++) {
      List<BoundExpr> pair = Comparisons.comparable(context, List.of(left.get(i), plan.column(i)));
      leftKeys.add(planner.casts.key(pair.get(0)));
      rightKeys.add(planner.casts.key(pair.get(1)));
    }
    UnaryOperator<Object[]> toKeys = QueryPlan.mapper(context, rightKeys);
    boolean hashed = operator.equals("=");
    IntPredicate holds = Comparisons.test(operator);
    return asCall(
        "ANY",
        SqlType.BOOLEAN,
        leftKeys,
        a -> {
          refresh(a, Long.MAX_VALUE, row -> keepKeys(toKeys.apply(row), hashed));
          Object[] wanted = IntStream.range(captured.size(), a.count()).mapToObj(a::get).toArray();
          return keys.contains(new RowKey(wanted)) ? (Long) 1L : search(wanted, holds, hashed);
        });
  }

  private @Nullable BoundExpr capture(@Nullable BoundExpr outer) {
    return outer == null
        ? null
        : captured.computeIfAbsent(outer, expr -> new MutableValue(expr.type()));
  }

  private BoundExpr asCall(
      String name, SqlType type, List<BoundExpr> operands, FunctionCall.Computation body) {
    List<BoundExpr> arguments =
        Stream.concat(captured.keySet().stream(), operands.stream()).toList();
    var purity = isVolatile ? FunctionCall.Purity.VOLATILE : FunctionCall.Purity.READS_TABLES;
    return context.impure(purity, name + " OF " + number, type, arguments, body);
  }

  /** Runs the query, unless the rows of its last run still hold. */
  private void refresh(Args call, long maxRows, Consumer<Object[]> keeper) {
    Object[] arguments = IntStream.range(0, captured.size()).mapToObj(call::get).toArray();
    if (!isVolatile && Arrays.equals(arguments, lastArguments)) {
      return;
    }
    lastArguments = null;
    rows.clear();
    keys.clear();
    memory.close();
    memory.charge(Values.rowBytes(arguments));
    Iterator<Object> values = Arrays.asList(arguments).iterator();
    captured.values().forEach(cell -> cell.set(values.next()));
    RowOperators.limit(plan.open(), 0, maxRows).drain(keeper);
    lastArguments = arguments;
  }

  private void keep(Object[] row) {
    memory.charge(Values.rowBytes(row));
    rows.add(row);
  }

  private void keepKeys(Object[] row, boolean hashed) {
    if (!hashed || Arrays.asList(row).contains(null)) {
      keep(row);
    } else if (keys.add(new RowKey(row))) {
      memory.charge(SET_ENTRY_BYTES + Values.rowBytes(row));
    }
  }

  /** True if the comparison holds for a row, else NULL if a NULL left one undecided, else false. */
  private @Nullable Long search(@Nullable Object[] wanted, IntPredicate holds, boolean hashed) {
    boolean unknown = false;
    boolean partial = Arrays.asList(wanted).contains(null);
    Iterator<Object[]> candidates =
        Stream.concat(rows.stream(), partial ? keys.stream().map(RowKey::keys) : Stream.empty())
            .iterator();
    // For IN, these rows cannot match for certain, so the first undecided one ends the search.
    while (candidates.hasNext() && !(unknown && hashed)) {
      context.tick();
      Object[] row = candidates.next();
      boolean possible = true;
      boolean certain = true;
      for (int i = 0; i < row.length; i++) {
        boolean known = wanted[i] != null && row[i] != null;
        certain &= known;
        possible &= !known || holds.test(Values.compareKeys(wanted[i], row[i]));
      }
      if (possible && certain) {
        return 1L;
      }
      unknown |= possible;
    }
    return unknown ? null : 0L;
  }
}
