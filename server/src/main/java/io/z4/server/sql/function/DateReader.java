package io.z4.server.sql.function;

import static java.util.Objects.requireNonNull;

import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.TimeText;
import java.time.DateTimeException;
import java.time.DayOfWeek;
import java.time.LocalDate;
import java.time.LocalTime;
import java.time.Month;
import java.time.temporal.TemporalAdjusters;
import org.jspecify.annotations.Nullable;

/** Parses one text by a pattern, for STR_TO_DATE. */
final class DateReader {
  private final String text;
  private final StatementContext context;
  private int at;
  private boolean failed;
  private int year = -1;
  private int month;
  private int day;
  private int dayOfYear;
  private int hour;
  private int minute;
  private int second;
  private int micros;
  private boolean twelveHours;
  private boolean afternoon;

  /** From 1 for Monday to 7, or 0 if the text has none. */
  private int weekday;

  private int week;
  private int weekYear;

  /** The letters of the pattern that gave the week and its year, or a space. */
  private char weekLetter = ' ';

  private char weekYearLetter = ' ';

  DateReader(String text, StatementContext context) {
    this.text = text;
    this.context = context;
  }

  /** Returns null if the text does not fit the pattern, or gives only a part of a date. */
  @Nullable Long read(String pattern, SqlKind kind) {
    match(pattern);
    if (failed || (twelveHours && (hour < 1 || hour > 12))) {
      return null;
    }
    try {
      int hourOfDay = twelveHours ? hour % 12 + (afternoon ? 12 : 0) : hour;
      long time =
          LocalTime.of(hourOfDay, minute, second).toSecondOfDay() * SqlTimes.SECOND + micros;
      if (kind == SqlKind.TIME) {
        return time;
      }
      LocalDate date = weekLetter != ' ' && weekday > 0 ? dateOfWeek() : date();
      return date == null ? null : time + SqlTimes.of(date);
    } catch (DateTimeException e) {
      return null;
    }
  }

  /**
   * {@code %V} needs the year {@code %X}, {@code %v} needs {@code %x}, and the others the plain
   * one.
   */
  private @Nullable LocalDate dateOfWeek() {
    char neededYear = weekLetter == 'V' ? 'X' : weekLetter == 'v' ? 'x' : ' ';
    int inYear = neededYear == ' ' ? year : weekYear;
    if (weekYearLetter != neededYear || inYear < 0) {
      return null;
    }
    // The first week begins on the year's first Sunday, or is the one from Monday with 4 January.
    boolean fromSunday = Character.isUpperCase(weekLetter);
    LocalDate date =
        LocalDate.of(inYear, 1, fromSunday ? 7 : 4)
            .with(
                TemporalAdjusters.previousOrSame(fromSunday ? DayOfWeek.SUNDAY : DayOfWeek.MONDAY))
            .plusWeeks(week - 1L)
            .plusDays(fromSunday ? weekday % 7 : weekday - 1);
    return date.getYear() < 0 || date.getYear() > 9999 ? null : date;
  }

  private @Nullable LocalDate date() {
    if (year < 0) {
      return null;
    }
    return dayOfYear > 0 ? LocalDate.ofYearDay(year, dayOfYear) : LocalDate.of(year, month, day);
  }

  private void match(String pattern) {
    int next = 0;
    while (next < pattern.length() && !failed) {
      context.tick();
      while (at < text.length() && Character.isWhitespace(text.charAt(at))) {
        at++;
      }
      char character = pattern.charAt(next++);
      if (at >= text.length()) {
        return;
      } else if (character == '%' && next < pattern.length()) {
        part(pattern.charAt(next++));
      } else if (!Character.isWhitespace(character)) {
        failed = text.charAt(at++) != character;
      }
    }
  }

  private void part(char letter) {
    switch (letter) {
      case 'Y', 'y' -> {
        int start = at;
        year = number(letter == 'Y' ? 4 : 2);
        year = at - start <= 2 ? TimeText.fullYear(year) : year;
      }
      case 'm', 'c' -> month = number(2);
      case 'M', 'b' -> month = name(Month.values(), letter == 'b');
      case 'W', 'a' -> weekday = name(DayOfWeek.values(), letter == 'a');
      case 'd', 'e', 'D' -> {
        day = number(2);
        at += letter == 'D' ? 2 : 0;
      }
      case 'j' -> dayOfYear = number(3);
      case 'H', 'k', 'h', 'I', 'l' -> {
        hour = number(2);
        twelveHours = letter != 'H' && letter != 'k';
      }
      case 'i' -> minute = number(2);
      case 's', 'S' -> second = number(2);
      case 'f' -> {
        int start = at;
        int digits = number(SqlType.MAX_TIME_SCALE);
        micros = digits * (int) SqlTimes.unit(at - start);
      }
      case 'p' -> {
        afternoon = takes("PM");
        failed = !twelveHours || !(afternoon || takes("AM"));
      }
      case 'T', 'r' -> match(requireNonNull(DateFormats.longForm(letter)));
      case 'w' -> {
        int fromSunday = number(1);
        failed |= fromSunday > 6;
        weekday = fromSunday == 0 ? 7 : fromSunday;
      }
      case 'U', 'u', 'V', 'v' -> {
        week = number(2);
        weekLetter = letter;
        failed |= week > 53 || (week == 0 && (letter == 'V' || letter == 'v'));
      }
      case 'X', 'x' -> {
        weekYear = number(4);
        weekYearLetter = letter;
      }
      default -> failed = text.charAt(at++) != letter;
    }
  }

  private int number(int maxDigits) {
    int start = at;
    while (at < Math.min(text.length(), start + maxDigits)
        && text.charAt(at) >= '0'
        && text.charAt(at) <= '9') {
      at++;
    }
    failed |= at == start;
    return at == start ? 0 : Integer.parseInt(text, start, at, 10);
  }

  /** Returns which of them the text names, from 1. */
  private int name(Enum<?>[] choices, boolean abbreviated) {
    for (int i = 0; i < choices.length; i++) {
      if (takes(abbreviated ? choices[i].name().substring(0, 3) : choices[i].name())) {
        return i + 1;
      }
    }
    failed = true;
    return 0;
  }

  private boolean takes(String word) {
    boolean found = text.regionMatches(true, at, word, 0, word.length());
    at += found ? word.length() : 0;
    return found;
  }
}
