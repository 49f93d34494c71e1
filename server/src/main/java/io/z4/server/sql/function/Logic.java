package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Casts;
import io.z4.server.sql.expr.FunctionCall;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.IntPredicate;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Three-valued logic, and the functions that choose among their arguments. */
public final class Logic {
  private Logic() {}

  public static long truth(boolean value) {
    return value ? 1 : 0;
  }

  /** Whether a value of {@link Casts#truth} is true. NULL is not. */
  public static boolean isTrue(@Nullable Object value) {
    return value != null && (Long) value != 0;
  }

  /** Joins one or more conditions with AND. */
  public static BoundExpr all(StatementContext context, List<BoundExpr> conditions) {
    return conditions.size() == 1
        ? conditions.get(0)
        : context.lazy("AND", SqlType.BOOLEAN, conditions, a -> decide(a, false));
  }

  /** Joins one or more conditions with OR. */
  public static BoundExpr any(StatementContext context, List<BoundExpr> conditions) {
    return conditions.size() == 1
        ? conditions.get(0)
        : context.lazy("OR", SqlType.BOOLEAN, conditions, a -> decide(a, true));
  }

  static void addTo(FunctionRegistry registry) {
    registry.define("AND", "c+c", call -> all(call.context(), call.arguments()));
    registry.define("OR", "c+c", call -> any(call.context(), call.arguments()));
    registry.strict(
        "XOR",
        "c+c",
        SqlType.BOOLEAN,
        a -> IntStream.range(0, a.count()).filter(i -> a.integer(i) != 0).count() % 2);
    registry.condition("NOT", "c", a -> a.integer(0) == 0);
    registry.lazy("ISNULL", "x", SqlType.BOOLEAN, a -> truth(a.get(0) == null));
    registry.lazy("IS TRUE", "c", SqlType.BOOLEAN, a -> truth(isTrue(a.get(0))));
    registry.lazy("IS FALSE", "c", SqlType.BOOLEAN, a -> truth(Objects.equals(a.get(0), 0L)));
    registry.define("IF", "xxx", Logic::cases);
    registry.define("CASE", "x+xx", Logic::cases);
    registry.define("CASE OF", "xx+xx", Logic::casesOf);
    registry.define("ANY_VALUE", "x", call -> call.lazy(call.argument(0).type(), a -> a.get(0)));
    registry.define(
        "GROUPING", "x+x", call -> call.volatileCall(SqlType.INTEGER, Logic::refuseGrouping));
    registry.define("IFNULL", "xx", Logic::coalesce);
    registry.define("COALESCE", "x+x", Logic::coalesce);
    registry.define("NULLIF", "xx", Logic::nullIf);
  }

  private static BoundExpr nullIf(CallBuilder call) {
    BoundExpr equal = Comparisons.compare(call.context(), "=", call.argument(0), call.argument(1));
    return call.with(List.of(equal, call.argument(0)))
        .lazy(call.argument(0).type(), a -> isTrue(a.get(0)) ? null : a.get(1));
  }

  /** AND or OR: the deciding value if any argument has it, else NULL if any argument is NULL. */
  private static @Nullable Long decide(Args a, boolean deciding) {
    boolean unknown = false;
    for (int i = 0; i < a.count(); i++) {
      Object value = a.get(i);
      unknown |= value == null;
      if (value != null && isTrue(value) == deciding) {
        return truth(deciding);
      }
    }
    return unknown ? null : truth(!deciding);
  }

  /** The planner replaces each valid call of GROUPING, so one that is evaluated is misplaced. */
  private static Object refuseGrouping(Args a) {
    throw new SqlException(
        ErrorCode.INVALID_GROUP_FUNC_USE, "GROUPING takes keys of a GROUP BY ... WITH ROLLUP");
  }

  private static BoundExpr cases(CallBuilder call) {
    int last = call.count() - 1;
    return branches(call, i -> i % 2 == 1 || i == last, call.casts()::truth, Logic::firstTrueCase);
  }

  private static @Nullable Object firstTrueCase(Args a) {
    int last = a.count() - 1;
    for (int i = 0; i < last; i += 2) {
      if (isTrue(a.get(i))) {
        return a.get(i + 1);
      }
    }
    return a.get(last);
  }

  private static BoundExpr casesOf(CallBuilder call) {
    int last = call.count() - 1;
    IntPredicate isResult = i -> i == last || (i > 0 && i % 2 == 0);
    SqlType compared =
        Comparisons.commonType(
            IntStream.range(0, last).filter(isResult.negate()).mapToObj(call::argument).toList());
    UnaryOperator<BoundExpr> key = expr -> call.casts().key(call.casts().toKindOf(compared, expr));
    return branches(call, isResult, key, Logic::firstEqualCase);
  }

  private static @Nullable Object firstEqualCase(Args a) {
    int last = a.count() - 1;
    Object operand = a.get(0);
    for (int i = 1; operand != null && i < last; i += 2) {
      if (operand.equals(a.get(i))) {
        return a.get(i + 1);
      }
    }
    return a.get(last);
  }

  private static BoundExpr coalesce(CallBuilder call) {
    return branches(call, i -> true, expr -> expr, Logic::firstNotNull);
  }

  private static @Nullable Object firstNotNull(Args a) {
    Object value = null;
    for (int i = 0; value == null && i < a.count(); i++) {
      value = a.get(i);
    }
    return value;
  }

  /** Converts the possible results to one type, and the other arguments with {@code test}. */
  private static BoundExpr branches(
      CallBuilder call,
      IntPredicate isResult,
      UnaryOperator<BoundExpr> test,
      FunctionCall.Computation body) {

    IntStream results = IntStream.range(0, call.count()).filter(isResult);
    SqlType type = SqlType.common(results.mapToObj(i -> call.argument(i).type()).toList());
    List<BoundExpr> converted = new ArrayList<>();
    for (BoundExpr expr : call.arguments()) {
      converted.add(
          isResult.test(converted.size()) ? call.casts().toKindOf(type, expr) : test.apply(expr));
    }
    return call.with(converted).lazy(type, body);
  }
}
