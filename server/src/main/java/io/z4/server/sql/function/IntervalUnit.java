package io.z4.server.sql.function;

import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlTimes;
import java.time.temporal.ChronoUnit;
import java.util.Arrays;
import java.util.List;

/** A unit of an INTERVAL. It is a number of months or else of microseconds. */
enum IntervalUnit {
  YEAR(12, 0),
  QUARTER(3, 0),
  MONTH(1, 0),
  WEEK(0, 7 * SqlTimes.DAY),
  DAY(0, SqlTimes.DAY),
  HOUR(0, SqlTimes.HOUR),
  MINUTE(0, SqlTimes.MINUTE),
  SECOND(0, SqlTimes.SECOND),
  MICROSECOND(0, 1);

  final int months;
  final long micros;

  IntervalUnit(int months, long micros) {
    this.months = months;
    this.micros = micros;
  }

  /** The units that a name covers: one, or several for a name such as DAY_SECOND. */
  static List<IntervalUnit> span(String name) {
    if (name.equals("YEAR_MONTH")) {
      return List.of(YEAR, MONTH);
    }
    List<String> names = Arrays.stream(values()).map(IntervalUnit::name).toList();
    int first = names.indexOf(name.replaceFirst("_.*", ""));
    int last = names.indexOf(name.replaceFirst(".*_", ""));
    if (first < 0 || (name.contains("_") && (last <= first || first < names.indexOf("DAY")))) {
      throw SqlException.syntax(" near " + SqlException.quote(name));
    }
    return List.of(values()).subList(first, last + 1);
  }

  boolean isOfDate() {
    return months > 0 || micros >= SqlTimes.DAY;
  }

  /** A date gains a time of day when a unit below a day is added to it. */
  SqlKind kindOfSum(SqlKind start) {
    return start == SqlKind.DATE && !isOfDate() ? SqlKind.DATETIME : start;
  }

  long between(long from, long to) {
    return months == 0
        ? (to - from) / micros
        : ChronoUnit.MONTHS.between(SqlTimes.dateTime(from), SqlTimes.dateTime(to)) / months;
  }

  /** Extracts this part of a date and time, or of a time, unsigned and with any number of hours. */
  long partOf(long value, boolean isTime) {
    long time = isTime ? Math.abs(value) : SqlTimes.timeOfDay(value);
    return switch (this) {
      case YEAR -> SqlTimes.date(value).getYear();
      case QUARTER -> (SqlTimes.date(value).getMonthValue() + 2) / 3;
      case MONTH -> SqlTimes.date(value).getMonthValue();
      case WEEK -> DateFunctions.week(SqlTimes.date(value), 0);
      case DAY -> SqlTimes.date(value).getDayOfMonth();
      case HOUR -> time / SqlTimes.HOUR;
      case MINUTE, SECOND -> time / micros % 60;
      case MICROSECOND -> time % SqlTimes.SECOND;
    };
  }
}
