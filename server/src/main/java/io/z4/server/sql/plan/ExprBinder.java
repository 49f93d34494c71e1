package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.expr.MutableValue;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.function.Aggregates;
import io.z4.server.sql.function.Comparisons;
import io.z4.server.sql.function.Logic;
import io.z4.server.sql.h2.ColumnRef;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Resolves the expressions of one clause. */
final class ExprBinder {
  private static final Set<String> COMPARISONS = Set.of("=", "<=>", "<>", "<", "<=", ">", ">=");

  final Planner planner;
  final OuterScope enclosing;
  private final String clause;
  private final OuterScope.NameResolver names;

  /** Resolves names inside an aggregate. Null if the clause allows no aggregates. */
  private OuterScope.@Nullable NameResolver aggregatedNames;

  /** The windows of the WINDOW clause. Null if this clause allows no window functions. */
  private @Nullable Map<String, Expr.Window> windows;

  ExprBinder(Planner planner, OuterScope enclosing, String clause, OuterScope.NameResolver names) {
    this.planner = planner;
    this.enclosing = enclosing;
    this.clause = clause;
    this.names = names;
  }

  ExprBinder withAggregates(OuterScope.NameResolver inside) {
    aggregatedNames = inside;
    return this;
  }

  ExprBinder withWindows(Map<String, Expr.Window> named) {
    windows = named;
    return this;
  }

  BoundExpr bind(Expr expression) {
    return planner.charged(resolve(expression));
  }

  BoundExpr condition(Expr expression) {
    return planner.casts.truth(bind(expression));
  }

  /** Finds a column in this query, or else in the queries around it. */
  @Nullable BoundExpr find(Expr.Name name) {
    BoundExpr own = names.find(name);
    return own == null ? enclosing.columns().find(name) : own;
  }

  List<BoundExpr> resolveAll(List<Expr> expressions) {
    List<BoundExpr> exprs = new ArrayList<>();
    for (Expr expression : expressions) {
      exprs.add(resolve(expression));
    }
    return exprs;
  }

  /** The parts of a tuple, or else the one value. */
  List<BoundExpr> row(Expr expression) {
    return resolveAll(expression instanceof Expr.Tuple tuple ? tuple.parts() : List.of(expression));
  }

  static SqlException wrongWidth(int columns) {
    return new SqlException(
        ErrorCode.OPERAND_COLUMNS, "Operand should contain " + columns + " column(s)");
  }

  private BoundExpr resolve(Expr expression) {
    if (expression instanceof Expr.Literal literal) {
      SqlType text = SqlType.text(planner.context.session().collation(), SqlType.Origin.LITERAL);
      return new Constant(
          literal.type().equals(SqlType.TEXT) ? text : literal.type(), literal.value());
    }
    if (expression instanceof Expr.Parameter parameter) {
      return resolve(planner.parameter(parameter.index()));
    }
    if (expression instanceof Expr.Variable variable) {
      return planner.context.session().variables().apply(variable);
    }
    return planner.descend(() -> composite(expression));
  }

  private BoundExpr composite(Expr expression) {
    if (expression instanceof Expr.Name name) {
      BoundExpr found = find(name);
      if (found == null) {
        throw FromScope.unknown(name.text(), clause);
      }
      return found;
    }
    if (expression instanceof Expr.Apply call) {
      return apply(call);
    }
    if (expression instanceof Expr.Aggregate aggregate) {
      return aggregate(aggregate);
    }
    if (expression instanceof Expr.Over over) {
      if (windows == null) {
        throw WindowBinder.misplaced("in this place of the " + clause);
      }
      ExprBinder inside = new ExprBinder(planner, enclosing, clause, names);
      inside.aggregatedNames = aggregatedNames;
      return new WindowBinder(inside, windows).bind(over);
    }
    if (expression instanceof Expr.Subquery subquery) {
      return new SubqueryBinder(this, subquery.query()).value();
    }
    if (expression instanceof Expr.Exists exists) {
      return new SubqueryBinder(this, exists.query()).exists();
    }
    if (expression instanceof Expr.Quantified test) {
      return new SubqueryBinder(this, test.query())
          .compare(row(test.left()), test.operator(), test.all());
    }
    throw wrongWidth(1);
  }

  private BoundExpr apply(Expr.Apply call) {
    List<Expr> arguments = call.arguments();
    boolean isIn = call.name().equals("IN");
    if (!(isIn || COMPARISONS.contains(call.name())) || !(arguments.get(0) instanceof Expr.Tuple)) {
      return planner.call(call.name(), resolveAll(arguments));
    }
    List<BoundExpr> left = row(arguments.get(0));
    List<BoundExpr> tests = new ArrayList<>();
    for (Expr other : arguments.subList(1, arguments.size())) {
      List<BoundExpr> right =
          other instanceof Expr.Subquery subquery
              ? new SubqueryBinder(this, subquery.query()).values()
              : row(other);
      tests.add(compareRows(isIn ? "=" : call.name(), left, right));
    }
    return Logic.any(planner.context, tests);
  }

  /** Rows are equal if all their parts are. Their order is that of the first parts that differ. */
  private BoundExpr compareRows(String operator, List<BoundExpr> left, List<BoundExpr> right) {
    if (left.size() != right.size()) {
      throw wrongWidth(left.size());
    }
    StatementContext context = planner.context;
    BiFunction<String, Integer, BoundExpr> compare =
        (how, i) -> Comparisons.compare(context, how, left.get(i), right.get(i));
    if (operator.equals("=") || operator.equals("<=>") || operator.equals("<>")) {
      List<BoundExpr> parts =
          IntStream.range(0, left.size()).mapToObj(i -> compare.apply(operator, i)).toList();
      return operator.equals("<>") ? Logic.any(context, parts) : Logic.all(context, parts);
    }
    BoundExpr rest = compare.apply(operator, left.size() - 1);
    for (int i = left.size() - 2; i >= 0; i--) {
      BoundExpr decided = compare.apply(operator.substring(0, 1), i);
      BoundExpr tied = Logic.all(context, List.of(compare.apply("=", i), rest));
      rest = Logic.any(context, List.of(decided, tied));
    }
    return rest;
  }

  private BoundExpr aggregate(Expr.Aggregate call) {
    if (aggregatedNames == null) {
      throw invalidAggregate();
    }
    ExprBinder inside = new ExprBinder(planner, enclosing, clause, aggregatedNames);
    List<BoundExpr> arguments = inside.resolveAll(call.arguments());
    List<BoundExpr> order = new ArrayList<>();
    for (Expr.Order key : call.order()) {
      int position = SelectList.position(key.key(), arguments.size(), "order clause");
      order.add(position < 0 ? inside.resolve(key.key()) : arguments.get(position));
    }
    List<BoundExpr> used =
        Stream.concat(arguments.stream(), order.stream()).map(planner::charged).toList();
    if (used.stream().anyMatch(GroupRewriter::hasAggregateOrWindow)) {
      throw invalidAggregate();
    }
    if (used.stream().anyMatch(expr -> expr.contains(MutableValue.class::isInstance))
        && used.stream().allMatch(expr -> ColumnRef.in(expr).isEmpty())) {
      throw SqlException.unsupported("an aggregate of only an outer query's columns");
    }
    return new Aggregates(planner.context).of(call, arguments, order);
  }

  private static SqlException invalidAggregate() {
    return new SqlException(ErrorCode.INVALID_GROUP_FUNC_USE, "Invalid use of group function");
  }
}
