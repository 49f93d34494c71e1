package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.function.Aggregates;
import io.z4.server.sql.function.Comparisons;
import io.z4.server.sql.function.Logic;
import io.z4.server.sql.h2.ColumnRef;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.term.Cell;
import io.z4.server.sql.term.Constant;
import io.z4.server.sql.term.Context;
import io.z4.server.sql.term.Term;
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
  final Surroundings around;
  private final String clause;
  private final Surroundings.Names names;

  /** Resolves names inside an aggregate. Null if the clause allows no aggregates. */
  private Surroundings.@Nullable Names aggregatedNames;

  /** The windows of the WINDOW clause. Null if this clause allows no window functions. */
  private @Nullable Map<String, Expr.Window> windows;

  ExprBinder(Planner planner, Surroundings around, String clause, Surroundings.Names names) {
    this.planner = planner;
    this.around = around;
    this.clause = clause;
    this.names = names;
  }

  ExprBinder withAggregates(Surroundings.Names inside) {
    aggregatedNames = inside;
    return this;
  }

  ExprBinder withWindows(Map<String, Expr.Window> named) {
    windows = named;
    return this;
  }

  Term bind(Expr expression) {
    return planner.counted(term(expression));
  }

  Term condition(Expr expression) {
    return planner.casts.truth(bind(expression));
  }

  /** Finds a column in this query, or else in the queries around it. */
  @Nullable Term find(Expr.Name name) {
    Term own = names.find(name);
    return own == null ? around.columns().find(name) : own;
  }

  List<Term> terms(List<Expr> expressions) {
    List<Term> terms = new ArrayList<>();
    for (Expr expression : expressions) {
      terms.add(term(expression));
    }
    return terms;
  }

  /** The parts of a tuple, or else the one value. */
  List<Term> row(Expr expression) {
    return terms(expression instanceof Expr.Tuple tuple ? tuple.parts() : List.of(expression));
  }

  static SqlException wrongWidth(int columns) {
    return new SqlException(
        ErrorCode.OPERAND_COLUMNS, "Operand should contain " + columns + " column(s)");
  }

  private Term term(Expr expression) {
    if (expression instanceof Expr.Literal literal) {
      boolean plainText = literal.type().equals(SqlType.TEXT);
      return plainText
          ? new Constant(
              SqlType.text(planner.context.caller().collation(), SqlType.Origin.LITERAL),
              literal.value())
          : Constant.of(literal);
    }
    if (expression instanceof Expr.Parameter parameter) {
      return term(planner.parameter(parameter.index()));
    }
    if (expression instanceof Expr.Variable variable) {
      return planner.context.caller().variable(variable);
    }
    return planner.deeper(() -> composite(expression));
  }

  private Term composite(Expr expression) {
    if (expression instanceof Expr.Name name) {
      Term found = find(name);
      if (found == null) {
        throw Scope.unknown(name.text(), clause);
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
        throw new SqlException(
            ErrorCode.WINDOW_INVALID_WINDOW_FUNC_USE,
            "You cannot use a window function in this place of the " + clause);
      }
      ExprBinder inside = new ExprBinder(planner, around, clause, names);
      inside.aggregatedNames = aggregatedNames;
      return new WindowBinder(inside, windows).bind(over);
    }
    if (expression instanceof Expr.Subquery subquery) {
      return new Subquery(this, subquery.query()).value();
    }
    if (expression instanceof Expr.Exists exists) {
      return new Subquery(this, exists.query()).exists();
    }
    if (expression instanceof Expr.Quantified test) {
      return new Subquery(this, test.query())
          .compare(row(test.left()), test.operator(), test.all());
    }
    throw wrongWidth(1);
  }

  private Term apply(Expr.Apply call) {
    List<Expr> arguments = call.arguments();
    boolean isIn = call.name().equals("IN");
    if (!(isIn || COMPARISONS.contains(call.name())) || !(arguments.get(0) instanceof Expr.Tuple)) {
      return planner.call(call.name(), terms(arguments));
    }
    List<Term> left = row(arguments.get(0));
    List<Term> tests = new ArrayList<>();
    for (Expr other : arguments.subList(1, arguments.size())) {
      List<Term> right =
          other instanceof Expr.Subquery subquery
              ? new Subquery(this, subquery.query()).values()
              : row(other);
      tests.add(compareRows(isIn ? "=" : call.name(), left, right));
    }
    return Logic.any(planner.context, tests);
  }

  /** Rows are equal if all their parts are. Their order is that of the first parts that differ. */
  private Term compareRows(String operator, List<Term> left, List<Term> right) {
    if (left.size() != right.size()) {
      throw wrongWidth(left.size());
    }
    Context context = planner.context;
    BiFunction<String, Integer, Term> compare =
        (how, i) -> Comparisons.compare(context, how, left.get(i), right.get(i));
    if (operator.equals("=") || operator.equals("<=>") || operator.equals("<>")) {
      List<Term> parts =
          IntStream.range(0, left.size()).mapToObj(i -> compare.apply(operator, i)).toList();
      return operator.equals("<>") ? Logic.any(context, parts) : Logic.all(context, parts);
    }
    Term rest = compare.apply(operator, left.size() - 1);
    for (int i = left.size() - 2; i >= 0; i--) {
      rest =
          Logic.any(
              context,
              List.of(
                  compare.apply(operator.substring(0, 1), i),
                  Logic.all(context, List.of(compare.apply("=", i), rest))));
    }
    return rest;
  }

  private Term aggregate(Expr.Aggregate call) {
    if (aggregatedNames == null) {
      throw invalidAggregate();
    }
    ExprBinder inside = new ExprBinder(planner, around, clause, aggregatedNames);
    List<Term> arguments = inside.terms(call.arguments());
    List<Term> order = new ArrayList<>();
    for (Expr.Order key : call.order()) {
      int position = SelectList.position(key.key(), arguments.size(), "order clause");
      order.add(position < 0 ? inside.term(key.key()) : arguments.get(position));
    }
    List<Term> used =
        Stream.concat(arguments.stream(), order.stream()).map(planner::counted).toList();
    if (used.stream().anyMatch(Grouping::hasAggregateOrWindow)) {
      throw invalidAggregate();
    }
    if (used.stream().anyMatch(term -> term.contains(Cell.class::isInstance))
        && used.stream().allMatch(term -> ColumnRef.in(term).isEmpty())) {
      throw SqlException.unsupported("an aggregate of only an outer query's columns");
    }
    return new Aggregates(planner.context).of(call, arguments, order);
  }

  private static SqlException invalidAggregate() {
    return new SqlException(ErrorCode.INVALID_GROUP_FUNC_USE, "Invalid use of group function");
  }
}
