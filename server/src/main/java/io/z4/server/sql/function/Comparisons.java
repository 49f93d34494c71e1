package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Casts;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.TimeText;
import io.z4.server.sql.value.Values;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The comparison operators, and MySQL's rules for the type in which two values are compared. */
public final class Comparisons {
  private Comparisons() {}

  /** The call is named after the operator, and its arguments are of one kind. */
  public static BoundExpr compare(
      StatementContext context, String operator, BoundExpr left, BoundExpr right) {
    List<BoundExpr> sides = comparable(context, List.of(left, right));
    if (operator.equals("<=>")) {
      List<BoundExpr> keys = sides.stream().map(context.casts()::key).toList();
      return context.lazy(
          operator, SqlType.BOOLEAN, keys, a -> Logic.truth(Objects.equals(a.get(0), a.get(1))));
    }
    IntPredicate holds = test(operator);
    return context.strict(
        operator, SqlType.BOOLEAN, sides, a -> Logic.truth(holds.test(order(a, 0, 1))));
  }

  /** Whether an operator holds between two values, given the sign of their order. */
  public static IntPredicate test(String operator) {
    return switch (operator) {
      case "=" -> order -> order == 0;
      case "<>" -> order -> order != 0;
      case "<" -> order -> order < 0;
      case "<=" -> order -> order <= 0;
      case ">" -> order -> order > 0;
      case ">=" -> order -> order >= 0;
      default -> throw new IllegalArgumentException(operator);
    };
  }

  /** The expressions, converted to their {@link #commonType}. */
  public static List<BoundExpr> comparable(StatementContext context, List<BoundExpr> exprs) {
    SqlType type = commonType(exprs);
    return exprs.stream().map(expr -> converted(context, type, expr)).toList();
  }

  private static CallBuilder comparable(CallBuilder call) {
    return call.with(comparable(call.context(), call.arguments()));
  }

  static SqlType commonType(List<BoundExpr> all) {
    List<BoundExpr> exprs = all.stream().filter(expr -> expr.kind() != SqlKind.NULL).toList();
    List<SqlKind> kinds = exprs.stream().map(BoundExpr::kind).toList();
    if (kinds.contains(SqlKind.JSON)) {
      if (kinds.stream().anyMatch(SqlKind::isTemporal)) {
        throw SqlException.unsupported("comparing JSON with a date or time; unquote it with ->>");
      }
      return SqlType.JSON;
    }
    if (kinds.stream().allMatch(SqlKind::isString)) {
      return SqlType.commonString(exprs.stream().map(BoundExpr::type).toList());
    }
    if (kinds.stream().anyMatch(SqlKind::isTemporal)
        && exprs.stream().allMatch(Comparisons::canBeTime)) {
      return SqlType.of(
          kinds.stream().anyMatch(SqlKind::hasDate) ? SqlKind.DATETIME : SqlKind.TIME,
          SqlType.MAX_TIME_SCALE);
    }
    if (kinds.stream().allMatch(kind -> kind == SqlKind.INTEGER)) {
      return SqlType.INTEGER;
    }
    return kinds.stream().allMatch(kind -> kind.isExact() || kind.isTemporal())
        ? SqlType.of(SqlKind.DECIMAL)
        : SqlType.DOUBLE;
  }

  static void addTo(FunctionRegistry registry) {
    registry.define(
        "=, <=>, <>, <, <=, >, >=",
        "xx",
        call -> compare(call.context(), call.name(), call.argument(0), call.argument(1)));
    registry.define(
        "BETWEEN", "xxx", call -> comparable(call).lazy(SqlType.BOOLEAN, Comparisons::between));
    registry.define("IN", "xx+x", Comparisons::in);
    registry.integer("STRCMP", "ss", a -> Integer.signum(order(a, 0, 1)));
    registry.define("GREATEST", "xx+x", call -> extreme(call, 1));
    registry.define("LEAST", "xx+x", call -> extreme(call, -1));
    registry.define(
        "FIELD",
        "xx+x",
        call -> comparable(call).map(call.casts()::key).lazy(SqlType.INTEGER, Comparisons::field));
  }

  /** A number is compared as a date only if it is a constant that spells one. */
  private static boolean canBeTime(BoundExpr expr) {
    Object value = Constant.valueOf(expr);
    return !expr.kind().isNumber()
        || (value != null
            && TimeText.dateTime(Values.format(value, expr.type()), ZoneOffset.UTC) != null);
  }

  private static BoundExpr converted(StatementContext context, SqlType type, BoundExpr expr) {
    if (type.kind() == SqlKind.DATETIME
        && Constant.valueOf(expr) instanceof String text
        && TimeText.dateTime(text, context.zone()) == null) {
      throw new SqlException(ErrorCode.WRONG_VALUE, "Incorrect DATETIME value: {}", text);
    }
    return context.casts().toKindOf(type, expr);
  }

  private static int order(Args a, int left, int right) {
    return Values.compareKeys(a.key(left), a.key(right));
  }

  private static long field(Args a) {
    Object wanted = a.get(0);
    return IntStream.range(1, a.count())
        .filter(i -> wanted != null && wanted.equals(a.get(i)))
        .findFirst()
        .orElse(0);
  }

  private static @Nullable Long between(Args a) {
    Object value = a.key(0);
    Object low = a.key(1);
    Object high = a.key(2);
    if (value == null) {
      return null;
    }
    if ((low != null && Values.compareKeys(value, low) < 0)
        || (high != null && Values.compareKeys(value, high) > 0)) {
      return 0L;
    }
    return low == null || high == null ? null : 1L;
  }

  /** Each item is compared in its common type with the operand, so items are grouped by type. */
  private static BoundExpr in(CallBuilder call) {
    BoundExpr operand = call.argument(0);
    Map<SqlType, List<BoundExpr>> lists = new LinkedHashMap<>();
    for (BoundExpr item : call.arguments().subList(1, call.count())) {
      SqlType type = commonType(List.of(operand, item));
      lists.computeIfAbsent(type, first -> new ArrayList<>(List.of(operand))).add(item);
    }
    List<BoundExpr> tests = new ArrayList<>();
    lists.forEach(
        (type, list) ->
            tests.add(inList(call.with(list).map(expr -> converted(call.context(), type, expr)))));
    return Logic.any(call.context(), tests);
  }

  private static BoundExpr inList(CallBuilder call) {
    Set<@Nullable Object> constants = new HashSet<>();
    List<Integer> others = new ArrayList<>();
    for (int i = 1; i < call.count(); i++) {
      if (call.argument(i) instanceof Constant
          && call.casts().key(call.argument(i)) instanceof Constant key) {
        constants.add(key.value());
      } else {
        others.add(i);
      }
    }
    return call.lazy(
        SqlType.BOOLEAN,
        a -> {
          Object wanted = a.key(0);
          if (wanted == null || constants.contains(wanted)) {
            return wanted == null ? null : 1L;
          }
          boolean unknown = constants.contains(null);
          for (int index : others) {
            a.context().tick();
            Object item = a.key(index);
            unknown |= item == null;
            if (wanted.equals(item)) {
              return 1L;
            }
          }
          return unknown ? null : 0L;
        });
  }

  private static BoundExpr extreme(CallBuilder call, int sign) {
    SqlType type = SqlType.common(call.arguments().stream().map(BoundExpr::type).toList());
    boolean dated = call.arguments().stream().anyMatch(expr -> expr.kind().hasDate());
    SqlType compared = type.kind() == SqlKind.JSON ? SqlType.EXACT_TEXT : type;
    if (dated && !type.kind().hasDate()) {
      boolean timed = call.arguments().stream().anyMatch(expr -> expr.kind() == SqlKind.DATETIME);
      int scale = call.arguments().stream().mapToInt(Casts::timeScale).max().orElseThrow();
      compared = SqlType.of(timed ? SqlKind.DATETIME : SqlKind.DATE, scale);
    }
    SqlType common = compared;
    return call.map(expr -> call.casts().toKindOf(common, expr))
        .strict(common, a -> extremeValue(a, sign));
  }

  private static @Nullable Object extremeValue(Args a, int sign) {
    int best = 0;
    for (int i = 1; i < a.count(); i++) {
      best = sign * order(a, i, best) > 0 ? i : best;
    }
    return a.get(best);
  }
}
