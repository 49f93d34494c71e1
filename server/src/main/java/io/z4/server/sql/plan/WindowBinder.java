package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Casts;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.function.AggregateCall;
import io.z4.server.sql.function.Aggregates;
import io.z4.server.sql.h2.WindowCall;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Resolves a function over a window. */
record WindowBinder(ExprBinder binder, Map<String, Expr.Window> named) {

  BoundExpr bind(Expr.Over over) {
    Expr.Window window = resolve(over.window(), named.size());
    if (over.function() instanceof Expr.Aggregate call) {
      if (call.distinct() || call.name().equals("GROUP_CONCAT") || call.name().startsWith("JSON")) {
        throw SqlException.unsupported(
            call.name() + (call.distinct() ? "(DISTINCT ...)" : "") + " as a window function");
      }
      BoundExpr whole =
          new Aggregates(binder.planner.context)
              .of(call, binder.resolveAll(call.arguments()), List.of());
      return whole.replace(
          part -> part instanceof AggregateCall aggregate ? framed(aggregate, window) : null);
    }
    Expr.Apply call = over.function() instanceof Expr.Apply apply ? apply : Expr.Apply.of("");
    String name = call.name();
    List<BoundExpr> arguments = binder.resolveAll(call.arguments());
    return switch (name + "/" + arguments.size()) {
      case "ROW_NUMBER/0", "RANK/0", "DENSE_RANK/0" ->
          unframed(name, SqlType.INTEGER, arguments, window);
      case "PERCENT_RANK/0", "CUME_DIST/0" -> unframed(name, SqlType.DOUBLE, arguments, window);
      case "NTILE/1" -> {
        BoundExpr buckets = Constant.of(count(name, arguments.get(0), 1));
        yield unframed(name, SqlType.INTEGER, List.of(buckets), window);
      }
      case "LAG/1", "LAG/2", "LAG/3", "LEAD/1", "LEAD/2", "LEAD/3" ->
          neighbour(name, arguments, window);
      case "FIRST_VALUE/1" -> nthValue(arguments.get(0), 1, window);
      case "LAST_VALUE/1" -> nthValue(arguments.get(0), 0, window);
      case "NTH_VALUE/2" -> nthValue(arguments.get(0), count(name, arguments.get(1), 1), window);
      default ->
          throw SqlException.syntax(
              ": " + name + " with " + arguments.size() + " arguments is no window function");
    };
  }

  private Expr.Window resolve(Expr.Window window, int stepsLeft) {
    String name = window.base();
    if (name == null) {
      return window;
    }
    Expr.Window found = named.get(name);
    if (found == null || stepsLeft == 0) {
      throw new SqlException(
          ErrorCode.WINDOW_NO_SUCH_WINDOW, "Window name {} is not defined", name);
    }
    Expr.Window base = binder.planner.descend(() -> resolve(found, stepsLeft - 1));
    if (!window.partition().isEmpty() || (!window.order().isEmpty() && !base.order().isEmpty())) {
      throw illegal(
          "a window cannot replace the PARTITION BY or ORDER BY of the one that it names");
    }
    List<Expr.Order> order = window.order().isEmpty() ? base.order() : window.order();
    Expr.WindowFrame frame = window.frame() == null ? base.frame() : window.frame();
    return new Expr.Window(null, base.partition(), order, frame);
  }

  private BoundExpr neighbour(String name, List<BoundExpr> arguments, Expr.Window window) {
    BoundExpr otherwise = arguments.size() == 3 ? arguments.get(2) : Constant.NULL;
    SqlType type = SqlType.common(List.of(arguments.get(0).type(), otherwise.type()));
    Casts casts = binder.planner.casts;
    BoundExpr distance = Constant.of(arguments.size() == 1 ? 1 : count(name, arguments.get(1), 0));
    BoundExpr value = casts.to(type, arguments.get(0));
    return unframed(name, type, List.of(value, distance, casts.to(type, otherwise)), window);
  }

  private static long count(String function, BoundExpr argument, long least) {
    if (Constant.valueOf(argument) instanceof Long count && count >= least) {
      return Math.min(count, Integer.MAX_VALUE / 2);
    }
    throw SqlException.wrongArguments(function);
  }

  /** Builds a call with an order, which H2 requires, and without a frame, which MySQL ignores. */
  private BoundExpr unframed(
      String name, SqlType type, List<BoundExpr> arguments, Expr.Window window) {
    List<Expr.Order> order =
        window.order().isEmpty()
            ? List.of(new Expr.Order(Expr.Literal.NULL, false))
            : window.order();
    return call(
        type, name, null, arguments, new Expr.Window(null, window.partition(), order, null));
  }

  /** Uses {@link Aggregates#nthValue}, because H2's own functions for this cannot be stopped. */
  private BoundExpr nthValue(BoundExpr value, long row, Expr.Window window) {
    Expr.WindowFrame frame = window.frame();
    // H2 gives an aggregate the rows of such frames from the last to the first.
    boolean backwards =
        frame != null && frame.start() != Long.MIN_VALUE && frame.end() == Long.MAX_VALUE;
    if (backwards && row > 1) {
      throw SqlException.unsupported("NTH_VALUE in a frame that is unbounded only at its end");
    }
    return framed(Aggregates.nthValue(value, backwards ? 1 - row : row), window);
  }

  private BoundExpr framed(AggregateCall aggregate, Expr.Window window) {
    return call(aggregate.type(), null, aggregate, aggregate.arguments(), window);
  }

  private BoundExpr call(
      SqlType type,
      @Nullable String function,
      @Nullable AggregateCall aggregate,
      List<BoundExpr> operands,
      Expr.Window window) {
    List<BoundExpr> order =
        binder.resolveAll(window.order().stream().map(Expr.Order::key).toList());
    Expr.WindowFrame frame = window.frame();
    if (frame != null) {
      check(frame, order);
    }
    List<BoundExpr> arguments = new ArrayList<>(operands);
    Stream.concat(binder.resolveAll(window.partition()).stream(), order.stream())
        .map(key -> binder.planner.casts.key(binder.planner.casts.rounded(key)))
        .forEach(arguments::add);
    if (arguments.stream()
        .map(binder.planner::charged)
        .anyMatch(expr -> expr.contains(WindowCall.class::isInstance))) {
      throw misplaced("inside another");
    }
    List<Boolean> descending = window.order().stream().map(Expr.Order::descending).toList();
    int partitionKeys = window.partition().size();
    return new WindowCall(type, function, aggregate, arguments, partitionKeys, descending, frame);
  }

  private static void check(Expr.WindowFrame frame, List<BoundExpr> order) {
    if (frame.start() == Long.MAX_VALUE
        || frame.end() == Long.MIN_VALUE
        || Long.signum(frame.start()) > Long.signum(frame.end())) {
      throw illegal("its frame ends before it starts");
    }
    boolean hasDistance =
        LongStream.of(frame.start(), frame.end())
            .anyMatch(end -> end != 0 && end != Long.MIN_VALUE && end != Long.MAX_VALUE);
    if (!frame.byRows() && hasDistance && (order.size() != 1 || !order.get(0).kind().isNumber())) {
      throw illegal("a RANGE with a distance needs exactly one numeric ORDER BY expression");
    }
  }

  static SqlException misplaced(String where) {
    return new SqlException(
        ErrorCode.WINDOW_INVALID_WINDOW_FUNC_USE, "You cannot use a window function " + where);
  }

  private static SqlException illegal(String reason) {
    return new SqlException(ErrorCode.WINDOW_FRAME_ILLEGAL, "Illegal window: " + reason);
  }
}
