package io.z4.server.sql.function;

import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.TimeText;
import java.math.BigDecimal;
import java.time.DayOfWeek;
import java.time.LocalDate;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.temporal.TemporalAdjusters;
import java.time.temporal.WeekFields;
import java.util.EnumSet;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The current time, parts of dates and times, and conversions to and from seconds and days. */
final class DateFunctions {
  /** MySQL counts days from a year 0 that has no leap day. */
  private static final long DAYS_BEFORE_1970 = 719_528;

  private static final long LAST_UNIX_MICROS = 32_536_771_199_999_999L;

  private DateFunctions() {}

  static void addTo(FunctionRegistry registry) {
    clock(registry, "NOW, CURRENT_TIMESTAMP, SYSDATE", SqlKind.DATETIME, true);
    clock(registry, "LOCALTIME, LOCALTIMESTAMP", SqlKind.DATETIME, true);
    clock(registry, "CURDATE, CURRENT_DATE", SqlKind.DATE, true);
    clock(registry, "CURTIME, CURRENT_TIME", SqlKind.TIME, true);
    clock(registry, "UTC_TIMESTAMP", SqlKind.DATETIME, false);
    clock(registry, "UTC_DATE", SqlKind.DATE, false);
    clock(registry, "UTC_TIME", SqlKind.TIME, false);
    addParts(registry);
    addCounts(registry);
    registry.define("TIME", "T", call -> call.argument(0));
    registry.strict(
        "LAST_DAY",
        "D",
        SqlType.DATE,
        a -> SqlTimes.of(date(a).with(TemporalAdjusters.lastDayOfMonth())));
    registry.strict("MAKEDATE", "ii", SqlType.DATE, DateFunctions::makeDate);
    registry.typed("MAKETIME", "iin", call -> timeType(call, 2), DateFunctions::makeTime);
    registry.typed(
        "CONVERT_TZ", "Dtt", call -> call.argument(0).type(), DateFunctions::convertZone);
  }

  /** The weeks of one of MySQL's eight modes. Those with the second bit set have no week 0. */
  static WeekFields weeks(long mode) {
    boolean fromMonday = (mode & 1) != 0;
    return WeekFields.of(
        fromMonday ? DayOfWeek.MONDAY : DayOfWeek.SUNDAY, fromMonday == ((mode & 4) == 0) ? 4 : 7);
  }

  static int week(LocalDate date, long mode) {
    return date.get((mode & 2) == 0 ? weeks(mode).weekOfYear() : weeks(mode).weekOfWeekBasedYear());
  }

  /** How many decimals a time gets from a number of seconds. */
  static int secondsScale(BoundExpr number) {
    return number.kind().isExact() ? number.type().scale() : SqlType.MAX_TIME_SCALE;
  }

  /** An argument that counts seconds, as microseconds. */
  static long micros(Args a, int index) {
    return Numbers.toLong(a.decimal(index).movePointRight(SqlType.MAX_TIME_SCALE));
  }

  private static @Nullable Long makeDate(Args a) {
    long year = a.integer(0);
    if (year < 0 || year > 9999 || a.integer(1) < 1 || a.integer(1) > 366 * 10_000) {
      return null;
    }
    int fullYear = year < 100 ? TimeText.fullYear((int) year) : (int) year;
    return SqlTimes.inRange(SqlTimes.of(LocalDate.of(fullYear, 1, 1).plusDays(a.integer(1) - 1)));
  }

  private static @Nullable Long makeTime(Args a) {
    if (a.integer(1) < 0 || a.integer(1) > 59 || a.real(2) < 0 || a.real(2) >= 60) {
      return null;
    }
    long hours = Math.abs(Math.max(-1000, Math.min(1000, a.integer(0))));
    long micros = hours * SqlTimes.HOUR + a.integer(1) * SqlTimes.MINUTE + micros(a, 2);
    return SqlTimes.clampTime(a.integer(0) < 0 ? -micros : micros);
  }

  private static @Nullable Long convertZone(Args a) {
    ZoneId from = zone(a, 1);
    ZoneId to = zone(a, 2);
    return from == null || to == null
        ? null
        : SqlTimes.toZone(SqlTimes.toUtc(a.integer(0), from), to);
  }

  private static void clock(FunctionRegistry registry, String names, SqlKind kind, boolean local) {
    registry.define(names, kind == SqlKind.DATE ? "" : "|i", call -> now(call, kind, local));
  }

  private static BoundExpr now(CallBuilder call, SqlKind kind, boolean local) {
    int scale = CastFunctions.timeScale(call, 0);
    ZoneId zone = local ? call.context().zone() : ZoneOffset.UTC;
    long now = SqlTimes.toZone(call.context().nowMicros(), zone);
    long shown = kind == SqlKind.TIME ? SqlTimes.timeOfDay(now) : now;
    long unit = kind == SqlKind.DATE ? SqlTimes.DAY : SqlTimes.unit(scale);
    return new Constant(SqlType.of(kind, scale), shown - shown % unit);
  }

  private static void addParts(FunctionRegistry registry) {
    for (IntervalUnit unit : EnumSet.complementOf(EnumSet.of(IntervalUnit.WEEK))) {
      registry.integer(
          unit == IntervalUnit.DAY ? "DAY, DAYOFMONTH" : unit.name(),
          unit.isOfDate() ? "D" : "T",
          a -> unit.partOf(a.integer(0), !unit.isOfDate()));
    }
    registry.define("EXTRACT", "tx", DateFunctions::extract);
    registry.integer("DAYOFWEEK", "D", a -> date(a).getDayOfWeek().getValue() % 7 + 1L);
    registry.integer("WEEKDAY", "D", a -> date(a).getDayOfWeek().getValue() - 1L);
    registry.integer("DAYOFYEAR", "D", a -> date(a).getDayOfYear());
    registry.integer("WEEK", "D|i", a -> week(date(a), a.integer(1, 0)));
    registry.integer("WEEKOFYEAR", "D", a -> week(date(a), 3));
    registry.integer("YEARWEEK", "D|i", DateFunctions::yearAndWeek);
    registry.strict("DAYNAME", "D", SqlType.TEXT, a -> DateFormats.name(date(a).getDayOfWeek()));
    registry.strict("MONTHNAME", "D", SqlType.TEXT, a -> DateFormats.name(date(a).getMonth()));
  }

  private static long yearAndWeek(Args a) {
    long mode = a.integer(1, 0);
    return 100L * date(a).get(weeks(mode).weekBasedYear()) + week(date(a), mode | 2);
  }

  private static void addCounts(FunctionRegistry registry) {
    registry.integer("TO_DAYS", "D", a -> date(a).toEpochDay() + DAYS_BEFORE_1970);
    registry.integer(
        "TO_SECONDS",
        "D",
        a -> Math.floorDiv(a.integer(0) + DAYS_BEFORE_1970 * SqlTimes.DAY, SqlTimes.SECOND));
    registry.strict("FROM_DAYS", "i", SqlType.DATE, DateFunctions::fromDays);
    registry.integer("TIME_TO_SEC", "T", a -> a.integer(0) / SqlTimes.SECOND);
    registry.typed(
        "SEC_TO_TIME", "n", call -> timeType(call, 0), a -> SqlTimes.clampTime(micros(a, 0)));
    registry.define("UNIX_TIMESTAMP", "|D", DateFunctions::toUnixTime);
    registry.define("FROM_UNIXTIME", "n|t", DateFunctions::fromUnixTime);
  }

  private static @Nullable Long fromDays(Args a) {
    return a.integer(0) < 366 || a.integer(0) > 366 * 10_000
        ? null
        : SqlTimes.inRange((a.integer(0) - DAYS_BEFORE_1970) * SqlTimes.DAY);
  }

  private static BoundExpr toUnixTime(CallBuilder call) {
    if (call.count() == 0) {
      return Constant.of(call.context().nowMicros() / SqlTimes.SECOND);
    }
    SqlType type =
        call.scale(0) == 0 ? SqlType.INTEGER : SqlType.of(SqlKind.DECIMAL, call.scale(0));
    return call.strict(
        type,
        a -> {
          long utc = SqlTimes.toUtc(a.integer(0), a.context().zone());
          long shown = utc < 0 || utc > LAST_UNIX_MICROS ? 0 : utc;
          return Arithmetic.fit(
              BigDecimal.valueOf(shown, SqlType.MAX_TIME_SCALE), type, call.name());
        });
  }

  private static BoundExpr fromUnixTime(CallBuilder call) {
    SqlType type = SqlType.of(SqlKind.DATETIME, secondsScale(call.argument(0)));
    BoundExpr time = call.with(List.of(call.argument(0))).strict(type, DateFunctions::localTime);
    return call.count() == 1
        ? time
        : call.with(List.of(time, call.argument(1))).strict(SqlType.TEXT, DateFormats::format);
  }

  private static @Nullable Long localTime(Args a) {
    return a.real(0) < 0 || micros(a, 0) > LAST_UNIX_MICROS
        ? null
        : SqlTimes.toZone(micros(a, 0), a.context().zone());
  }

  /** The parts from the first unit to the last, as the digits of one number. */
  private static BoundExpr extract(CallBuilder call) {
    List<IntervalUnit> units = IntervalUnit.span(call.constant(0, String.class, ""));
    boolean ofTime = !units.get(0).isOfDate();
    BoundExpr time =
        ofTime ? call.casts().time(call.argument(1)) : call.casts().dateTime(call.argument(1));
    return call.with(List.of(call.argument(0), time))
        .strict(SqlType.INTEGER, a -> digits(a, units, ofTime));
  }

  private static long digits(Args a, List<IntervalUnit> units, boolean ofTime) {
    long digits = 0;
    for (IntervalUnit unit : units) {
      digits *= unit == IntervalUnit.MICROSECOND ? SqlTimes.SECOND : 100;
      digits += unit.partOf(a.integer(1), ofTime);
    }
    return ofTime && a.integer(1) < 0 ? -digits : digits;
  }

  private static SqlType timeType(CallBuilder call, int secondsIndex) {
    return SqlType.of(SqlKind.TIME, secondsScale(call.argument(secondsIndex)));
  }

  private static @Nullable ZoneId zone(Args a, int index) {
    Optional<?> zone =
        a.parsed(
            index, a.text(index), Optional.class, name -> Optional.ofNullable(SqlTimes.zone(name)));
    return (ZoneId) zone.orElse(null);
  }

  private static LocalDate date(Args a) {
    return SqlTimes.date(a.integer(0));
  }
}
