package io.z4.server.sql.value;

import java.time.DateTimeException;
import java.time.LocalDate;
import java.time.ZoneId;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A date or time read from text, in the relaxed forms that MySQL takes.
 *
 * @param type has the kind and the decimals that the text shows
 * @param whole whether nothing else followed it
 */
public record TimeText(long micros, SqlType type, boolean whole) {
  private static final String FRACTION = "(?:\\.(?<fraction>\\d*+))?";
  private static final Pattern DELIMITED =
      Pattern.compile(
          "\\s*+(?<year>\\d{1,4})\\p{Punct}++(?<month>\\d\\d?+)\\p{Punct}++(?<day>\\d\\d?+)(?!\\d)"
              + "(?:(?:T|[\\s\\p{Punct}]++)(?<hour>\\d\\d?+)(?:\\p{Punct}(?<minute>\\d\\d?+)(?:\\p{Punct}(?<second>\\d\\d?+)"
              + FRACTION
              + "(?<offset>[-+]\\d\\d:\\d\\d)?)?)?)?\\s*+");
  private static final Pattern DIGITS =
      Pattern.compile(
          "\\s*+(?<year>\\d{4}(?=\\d{4}(?!\\d)|\\d{10})|\\d\\d)(?<month>\\d\\d)(?<day>\\d\\d)"
              + "(?:T?(?<hour>\\d\\d)(?<minute>\\d\\d)(?<second>\\d\\d)?"
              + FRACTION
              + "(?<offset>[-+]\\d\\d:\\d\\d)?)?(?!\\d)\\s*+");
  private static final Pattern CLOCK =
      Pattern.compile(
          "\\s*+(?<sign>-)?(?:(?<days>\\d{1,9})"
              + " ++(?=\\d))?(?<hour>\\d{1,9})(?!\\d)(?::(?<minute>\\d\\d?+)(?::(?<second>\\d\\d?+))?)?"
              + FRACTION
              + "\\s*+");

  /** A date with or without a time, or null. One with an offset is moved to {@code zone}. */
  public static @Nullable TimeText dateTime(String text, ZoneId zone) {
    Matcher parts = DIGITS.matcher(text);
    if (!parts.lookingAt() && !parts.usePattern(DELIMITED).lookingAt()) {
      return null;
    }
    int year = field(parts, "year");
    if (parts.group("year").length() == 2) {
      year = fullYear(year);
    }
    long micros;
    try {
      LocalDate date = LocalDate.of(year, field(parts, "month"), field(parts, "day"));
      micros =
          SqlTimes.of(
              date.atTime(field(parts, "hour"), field(parts, "minute"), field(parts, "second")));
    } catch (DateTimeException e) {
      return null;
    }
    micros = Math.min(SqlTimes.LAST, micros + fractionMicros(parts));
    if (parts.group("offset") != null) {
      ZoneId offset = SqlTimes.zone(parts.group("offset"));
      if (offset == null) {
        return null;
      }
      micros = SqlTimes.toZone(SqlTimes.toUtc(micros, offset), zone);
    }
    SqlType type =
        parts.group("hour") == null ? SqlType.DATE : SqlType.of(SqlKind.DATETIME, scale(parts));
    return new TimeText(micros, type, parts.end() == text.length());
  }

  /** A time, or a date with a time if the text is one, or null. */
  public static @Nullable TimeText timeOrDateTime(String text, ZoneId zone) {
    TimeText dated = text.strip().length() >= 12 ? dateTime(text, zone) : null;
    if (dated != null && dated.type.kind() == SqlKind.DATETIME) {
      return dated;
    }
    Matcher parts = CLOCK.matcher(text);
    if (!parts.lookingAt()) {
      return null;
    }
    long hours = field(parts, "hour");
    long minutes = field(parts, "minute");
    long seconds = field(parts, "second");
    if (parts.group("days") == null && parts.group("minute") == null) {
      seconds = hours % 100;
      minutes = hours / 100 % 100;
      hours /= 10_000;
    }
    if (minutes > 59 || seconds > 59) {
      return null;
    }
    hours = Math.min(1000, hours + 24L * field(parts, "days"));
    long micros = ((hours * 60 + minutes) * 60 + seconds) * SqlTimes.SECOND + fractionMicros(parts);
    return new TimeText(
        SqlTimes.clampTime(parts.group("sign") == null ? micros : -micros),
        SqlType.of(SqlKind.TIME, scale(parts)),
        parts.end() == text.length() && micros <= SqlTimes.MAX_TIME);
  }

  /** The year from 1970 to 2069 that two digits stand for. */
  public static int fullYear(int twoDigits) {
    return twoDigits + (twoDigits < 70 ? 2000 : 1900);
  }

  private static int field(Matcher parts, String name) {
    String digits = parts.group(name);
    return digits == null ? 0 : Integer.parseInt(digits);
  }

  private static int scale(Matcher parts) {
    return parts.end("fraction") - parts.start("fraction");
  }

  private static long fractionMicros(Matcher parts) {
    String digits = parts.group("fraction");
    return digits == null ? 0 : (Long.parseLong((digits + "0000000").substring(0, 7)) + 5) / 10;
  }
}
