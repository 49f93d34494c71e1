package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.Times;
import java.util.Arrays;
import java.util.List;

/** A unit of an INTERVAL. It is a number of months or else of microseconds. */
enum Unit {
  YEAR(12, 0),
  QUARTER(3, 0),
  MONTH(1, 0),
  WEEK(0, 7 * Times.DAY),
  DAY(0, Times.DAY),
  HOUR(0, Times.HOUR),
  MINUTE(0, Times.MINUTE),
  SECOND(0, Times.SECOND),
  MICROSECOND(0, 1);

  final int months;
  final long micros;

  Unit(int months, long micros) {
    this.months = months;
    this.micros = micros;
  }

  /** The units that a name covers: one, or several for a name such as DAY_SECOND. */
  static List<Unit> span(String name) {
    if (name.equals("YEAR_MONTH")) {
      return List.of(YEAR, MONTH);
    }
    List<String> names = Arrays.stream(values()).map(Unit::name).toList();
    int first = names.indexOf(name.replaceFirst("_.*", ""));
    int last = names.indexOf(name.replaceFirst(".*_", ""));
    if (first < 0 || (name.contains("_") && (last <= first || first < names.indexOf("DAY")))) {
      throw new SqlException(
          ErrorCode.PARSE_ERROR,
          "You have an error in your SQL syntax near " + SqlException.quote(name));
    }
    return List.of(values()).subList(first, last + 1);
  }

  boolean isOfDate() {
    return months > 0 || micros >= Times.DAY;
  }

  /**
   * This part of a date and time, or of a time, whose sign it drops and whose hours may pass 23.
   */
  long partOf(long value, boolean isTime) {
    long time = isTime ? Math.abs(value) : Times.timeOfDay(value);
    return switch (this) {
      case YEAR -> Times.date(value).getYear();
      case QUARTER -> (Times.date(value).getMonthValue() + 2) / 3;
      case MONTH -> Times.date(value).getMonthValue();
      case WEEK -> DateFunctions.week(Times.date(value), 0);
      case DAY -> Times.date(value).getDayOfMonth();
      case HOUR -> time / Times.HOUR;
      case MINUTE, SECOND -> time / micros % 60;
      case MICROSECOND -> time % Times.SECOND;
    };
  }
}
