package io.z4.server.sql.function;

import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Casts;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.TimeText;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Sums and differences of dates and times. A date outside the years 0 to 9999 is NULL. */
final class DateArithmetic {
  private static final Pattern DIGITS = Pattern.compile("\\d++");
  private static final long MAX_MONTHS = 12 * 10_000;

  private record Interval(long months, long micros) {}

  private DateArithmetic() {}

  static void addTo(FunctionRegistry registry) {
    registry.define("DATE_ADD", "xxt", call -> shift(call, 1));
    registry.define("DATE_SUB", "xxt", call -> shift(call, -1));
    registry.define("ADDTIME", "xT", call -> addTime(call, 1));
    registry.define("SUBTIME", "xT", call -> addTime(call, -1));
    registry.define(
        "TIMESTAMP", "D|T", call -> call.count() == 1 ? call.argument(0) : addTime(call, 1));
    registry.integer(
        "DATEDIFF",
        "DD",
        a -> Math.floorDiv(a.integer(0), SqlTimes.DAY) - Math.floorDiv(a.integer(1), SqlTimes.DAY));
    registry.define("TIMESTAMPDIFF", "tDD", DateArithmetic::unitsBetween);
    registry.define("TIMEDIFF", "xx", DateArithmetic::timeBetween);
  }

  private static BoundExpr unitsBetween(CallBuilder call) {
    List<IntervalUnit> units = IntervalUnit.span(call.constant(0, String.class, ""));
    if (units.size() > 1) {
      throw SqlException.wrongArguments(call.name());
    }
    return call.strict(SqlType.INTEGER, a -> units.get(0).between(a.integer(1), a.integer(2)));
  }

  private static BoundExpr timeBetween(CallBuilder call) {
    return temporalOrText(call)
        .strict(SqlType.of(SqlKind.TIME, finestScale(call)), DateArithmetic::difference);
  }

  private static @Nullable Long difference(Args a) {
    TimeText left = timeArgument(a, 0, false);
    TimeText right = timeArgument(a, 1, false);
    if (left == null || right == null) {
      return null;
    }
    boolean alike = left.type().kind().hasDate() == right.type().kind().hasDate();
    return alike ? SqlTimes.clampTime(left.micros() - right.micros()) : null;
  }

  private static BoundExpr shift(CallBuilder call, int sign) {
    List<IntervalUnit> units = IntervalUnit.span(call.constant(2, String.class, ""));
    IntervalUnit finest = units.get(units.size() - 1);
    Casts casts = call.casts();
    BoundExpr given = call.argument(1);
    BoundExpr amount =
        units.size() > 1
            ? casts.text(given)
            : finest == IntervalUnit.SECOND ? casts.number(given) : casts.integer(given);
    BoundExpr time =
        call.kind(0) == SqlKind.TIME && units.get(0).isOfDate()
            ? casts.dateTime(call.argument(0))
            : temporalOrText(call).argument(0);
    int scale =
        finest == IntervalUnit.MICROSECOND
            ? SqlType.MAX_TIME_SCALE
            : amount.kind().isNumber() ? DateFunctions.secondsScale(amount) : 0;
    SqlType type = SqlType.of(finest.kindOfSum(time.kind()), Math.max(scale, time.type().scale()));
    return call.with(List.of(time, amount, call.argument(2)))
        .strict(type, a -> shifted(a, units, sign));
  }

  private static @Nullable Object shifted(Args a, List<IntervalUnit> units, int sign) {
    TimeText start = timeArgument(a, 0, true);
    Interval interval = interval(a, units);
    if (start == null || interval == null) {
      return null;
    }
    long base =
        interval.months == 0
            ? start.micros()
            : SqlTimes.of(SqlTimes.dateTime(start.micros()).plusMonths(sign * interval.months));
    SqlKind kind = units.get(units.size() - 1).kindOfSum(start.type().kind());
    return result(base + sign * interval.micros, kind, a.resultType());
  }

  private static BoundExpr addTime(CallBuilder call, int sign) {
    CallBuilder converted = temporalOrText(call);
    SqlKind kind = converted.kind(0) == SqlKind.DATE ? SqlKind.DATETIME : converted.kind(0);
    return converted.strict(SqlType.of(kind, finestScale(call)), a -> withTimeAdded(a, sign));
  }

  private static @Nullable Object withTimeAdded(Args a, int sign) {
    TimeText start = timeArgument(a, 0, false);
    if (start == null) {
      return null;
    }
    SqlKind kind = start.type().kind().hasDate() ? SqlKind.DATETIME : SqlKind.TIME;
    return result(start.micros() + sign * a.integer(1), kind, a.resultType());
  }

  /** If the operand was text, so is the result, which then has decimals only if it needs them. */
  private static @Nullable Object result(long micros, SqlKind kind, SqlType type) {
    Long bounded =
        kind == SqlKind.TIME ? (Long) SqlTimes.clampTime(micros) : SqlTimes.inRange(micros);
    if (bounded == null || type.kind() != SqlKind.TEXT) {
      return bounded;
    }
    return SqlTimes.format(
        bounded, SqlType.of(kind, bounded % SqlTimes.SECOND == 0 ? 0 : SqlType.MAX_TIME_SCALE));
  }

  /** Returns null for an interval that is malformed, or longer than the years 0 to 9999. */
  private static @Nullable Interval interval(Args a, List<IntervalUnit> units) {
    List<BigDecimal> amounts =
        a.type(1).kind().isNumber() ? List.of(a.decimal(1)) : amounts(a.text(1), units);
    if (amounts.isEmpty() || amounts.size() > units.size()) {
      return null;
    }
    BigDecimal months = BigDecimal.ZERO;
    BigDecimal micros = BigDecimal.ZERO;
    for (int i = 0; i < amounts.size(); i++) {
      // With too few amounts, it is the first units that are left out.
      IntervalUnit unit = units.get(units.size() - amounts.size() + i);
      months = months.add(amounts.get(i).multiply(BigDecimal.valueOf(unit.months)));
      micros = micros.add(amounts.get(i).multiply(BigDecimal.valueOf(unit.micros)));
    }
    boolean fits =
        Numbers.toLong(months.abs()) <= MAX_MONTHS
            && Numbers.toLong(micros.abs()) <= SqlTimes.LAST - SqlTimes.FIRST;
    return fits ? new Interval(Numbers.toLong(months), Numbers.toLong(micros)) : null;
  }

  private static List<BigDecimal> amounts(String text, List<IntervalUnit> units) {
    List<String> digits =
        DIGITS.matcher(text).results().limit(units.size() + 1L).map(MatchResult::group).toList();
    List<BigDecimal> amounts = new ArrayList<>();
    for (String number : digits) {
      boolean isFraction =
          units.contains(IntervalUnit.MICROSECOND) && amounts.size() == digits.size() - 1;
      int zeros = isFraction ? Math.max(0, SqlType.MAX_TIME_SCALE - number.length()) : 0;
      BigDecimal amount = Numbers.prefix(number + "0".repeat(zeros)).toDecimal();
      amounts.add(text.stripLeading().startsWith("-") ? amount.negate() : amount);
    }
    return amounts;
  }

  private static CallBuilder temporalOrText(CallBuilder call) {
    return call.map(expr -> expr.kind().isTemporal() ? expr : call.casts().text(expr));
  }

  private static int finestScale(CallBuilder call) {
    return Math.max(Casts.timeScale(call.argument(0)), Casts.timeScale(call.argument(1)));
  }

  private static @Nullable TimeText timeArgument(Args a, int index, boolean needsDate) {
    return a.value(index) instanceof String text
        ? a.context().casts().readTime(text, needsDate)
        : new TimeText(a.integer(index), a.type(index), true);
  }
}
