package io.z4.server.sql.function;

import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.SqlType;
import java.time.LocalDate;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Dates and times to text and back, by MySQL's percent patterns, in English. */
final class DateFormats {
  /** The most that one character of a pattern gives: {@code %r} has 11. */
  private static final int MAX_GROWTH = 6;

  private static final Pattern PART = Pattern.compile("(?s)%(.)");

  private DateFormats() {}

  static void addTo(FunctionRegistry registry) {
    registry.strict("DATE_FORMAT", "Dt", SqlType.TEXT, DateFormats::format);
    registry.strict("TIME_FORMAT", "Tt", SqlType.TEXT, DateFormats::format);
    registry.typed("STR_TO_DATE", "tt", DateFormats::parsedType, DateFormats::parse);
  }

  /** The English name of a month or a day. */
  static String name(Enum<?> monthOrDay) {
    return monthOrDay.name().charAt(0) + monthOrDay.name().substring(1).toLowerCase(Locale.ROOT);
  }

  /** The pattern that a letter abbreviates, or null. */
  static @Nullable String longForm(char letter) {
    return letter == 'T' ? "%H:%i:%s" : letter == 'r' ? "%h:%i:%s %p" : null;
  }

  static @Nullable String format(Args a) {
    boolean isTime = a.type(0).kind() == SqlKind.TIME;
    a.reserve((double) MAX_GROWTH * a.text(1).length());
    StringBuilder out = new StringBuilder(isTime && a.integer(0) < 0 ? "-" : "");
    return !a.text(1).isEmpty() && append(a.text(1), a.integer(0), isTime, out)
        ? out.toString()
        : null;
  }

  private static @Nullable Long parse(Args a) {
    Long micros = new DateReader(a.text(0), a.context()).read(a.text(1), a.resultType().kind());
    if (micros == null) {
      a.context().warnOfTruncation("datetime", a.text(0));
    }
    return micros;
  }

  private static SqlType parsedType(CallBuilder call) {
    if (!(Constant.valueOf(call.argument(1)) instanceof String pattern)) {
      return SqlType.of(SqlKind.DATETIME, SqlType.MAX_TIME_SCALE);
    }
    boolean hasTime = uses(pattern, "fHhIiklprSsT");
    boolean hasDate = uses(pattern, "abcDdejMmUuVvWwXxYy");
    return SqlType.of(
        !hasTime ? SqlKind.DATE : hasDate ? SqlKind.DATETIME : SqlKind.TIME,
        uses(pattern, "f") ? SqlType.MAX_TIME_SCALE : 0);
  }

  private static boolean uses(String pattern, String letters) {
    return PART.matcher(pattern).results().anyMatch(part -> letters.contains(part.group(1)));
  }

  /** Returns false if a time was asked for a part that only a date has. */
  private static boolean append(String pattern, long value, boolean isTime, StringBuilder out) {
    int at = 0;
    while (at < pattern.length()) {
      char character = pattern.charAt(at++);
      if (character != '%' || at == pattern.length()) {
        out.append(character);
        continue;
      }
      char letter = pattern.charAt(at++);
      String longForm = longForm(letter);
      if (longForm != null) {
        append(longForm, value, isTime, out);
      } else if ("abcDdejMmUuVvWwXxYy".indexOf(letter) < 0) {
        appendTimePart(letter, isTime ? Math.abs(value) : SqlTimes.timeOfDay(value), out);
      } else if (isTime) {
        return false;
      } else {
        appendDatePart(letter, SqlTimes.date(value), out);
      }
    }
    return true;
  }

  private static void appendTimePart(char letter, long time, StringBuilder out) {
    long hour = time / SqlTimes.HOUR;
    switch (letter) {
      case 'H' -> SqlTimes.pad(out, hour, 2);
      case 'k' -> out.append(hour);
      case 'h', 'I' -> SqlTimes.pad(out, (hour + 11) % 12 + 1, 2);
      case 'l' -> out.append((hour + 11) % 12 + 1);
      case 'p' -> out.append(hour % 24 < 12 ? "AM" : "PM");
      case 'i' -> SqlTimes.pad(out, time / SqlTimes.MINUTE % 60, 2);
      case 's', 'S' -> SqlTimes.pad(out, time / SqlTimes.SECOND % 60, 2);
      case 'f' -> SqlTimes.pad(out, time % SqlTimes.SECOND, SqlType.MAX_TIME_SCALE);
      default -> out.append(letter);
    }
  }

  private static void appendDatePart(char letter, LocalDate date, StringBuilder out) {
    int day = date.getDayOfMonth();
    switch (letter) {
      case 'Y' -> SqlTimes.pad(out, date.getYear(), 4);
      case 'y' -> SqlTimes.pad(out, date.getYear() % 100, 2);
      case 'm' -> SqlTimes.pad(out, date.getMonthValue(), 2);
      case 'c' -> out.append(date.getMonthValue());
      case 'M' -> out.append(name(date.getMonth()));
      case 'b' -> out.append(name(date.getMonth()), 0, 3);
      case 'd' -> SqlTimes.pad(out, day, 2);
      case 'e' -> out.append(day);
      case 'D' -> out.append(day).append(ordinalSuffix(day));
      case 'j' -> SqlTimes.pad(out, date.getDayOfYear(), 3);
      case 'W' -> out.append(name(date.getDayOfWeek()));
      case 'a' -> out.append(name(date.getDayOfWeek()), 0, 3);
      case 'w' -> out.append(date.getDayOfWeek().getValue() % 7);
      case 'X' -> SqlTimes.pad(out, date.get(DateFunctions.weeks(2).weekBasedYear()), 4);
      case 'x' -> SqlTimes.pad(out, date.get(DateFunctions.weeks(3).weekBasedYear()), 4);
      default -> SqlTimes.pad(out, DateFunctions.week(date, "UuVv".indexOf(letter)), 2);
    }
  }

  private static String ordinalSuffix(int day) {
    return day / 10 == 1 || day % 10 > 3 ? "th" : List.of("th", "st", "nd", "rd").get(day % 10);
  }
}
