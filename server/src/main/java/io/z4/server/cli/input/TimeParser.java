package io.z4.server.cli.input;

import com.google.protobuf.Timestamp;
import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.temporal.ChronoField;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

/** Reads times and durations as people write them. */
public final class TimeParser {
  private static final Pattern AMOUNT =
      Pattern.compile("([0-9]{1,12}(?:\\.[0-9]{1,9})?)\\s*([a-z]*)\\s*");

  private static final Pattern DATE_TIME =
      Pattern.compile(
          "([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})"
              + "(?:(?:T|,?\\s+)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]{1,9}))?)?\\s*([AP]M)?)?"
              + "\\s*(?:Z|UTC|GMT)?([+-][0-9]{2}(?::?[0-9]{2})?)?(?:\\s*UTC)?");

  private TimeParser() {}

  /** Reads {@code 10m}, {@code 1h30m} or {@code 2 days}. A bare number is seconds. */
  public static Duration duration(String text) {
    String rest = text.strip().toLowerCase(Locale.ROOT);
    Matcher amount = AMOUNT.matcher(rest);
    Duration total = Duration.ZERO;
    int at = 0;
    do {
      long unit = amount.region(at, rest.length()).lookingAt() ? unitMillis(amount.group(2)) : 0;
      if (unit == 0 || (at > 0 && amount.group(2).isEmpty())) {
        throw new CommandLine.TypeConversionException(
            "\"" + text + "\" is not a duration such as 500ms, 10m or 1h30m");
      }
      total = total.plusMillis(Math.round(Double.parseDouble(amount.group(1)) * unit));
      at = amount.end();
    } while (at < rest.length());
    return total;
  }

  private static long unitMillis(String unit) {
    return switch (unit) {
      case "ms", "millis", "millisecond", "milliseconds" -> 1;
      case "", "s", "sec", "secs", "second", "seconds" -> 1000;
      case "m", "min", "mins", "minute", "minutes" -> 60_000;
      case "h", "hr", "hrs", "hour", "hours" -> 3_600_000;
      case "d", "day", "days" -> 86_400_000;
      case "w", "week", "weeks" -> 604_800_000;
      default -> 0;
    };
  }

  /** Reads ISO 8601 and its looser spellings, an HTTP date, or Unix time. No offset means UTC. */
  public static Instant instant(String text) {
    String time = text.replaceAll("\\h", " ").strip();
    Matcher parts = DATE_TIME.matcher(time.toUpperCase(Locale.ROOT));
    try {
      if (time.matches("[0-9]{9,11}(\\.[0-9]{1,9})?")) {
        BigDecimal seconds = new BigDecimal(time);
        return Instant.ofEpochSecond(
            seconds.longValue(), seconds.remainder(BigDecimal.ONE).movePointRight(9).longValue());
      } else if (time.matches("[0-9]{13}")) {
        return Instant.ofEpochMilli(Long.parseLong(time));
      }
      return parts.matches()
          ? instant(parts)
          : DateTimeFormatter.RFC_1123_DATE_TIME.parse(time, Instant::from);
    } catch (DateTimeException e) {
      throw new CommandLine.TypeConversionException(
          "\"" + text + "\" is not a time such as 2030-01-31T09:00:00Z");
    }
  }

  private static Instant instant(Matcher parts) {
    int hour = number(parts.group(4));
    if (parts.group(8) != null) {
      hour =
          ChronoField.CLOCK_HOUR_OF_AMPM.checkValidIntValue(hour) % 12
              + (parts.group(8).equals("PM") ? 12 : 0);
    }
    int nanos = parts.group(7) == null ? 0 : number((parts.group(7) + "00000000").substring(0, 9));
    return LocalDate.of(number(parts.group(1)), number(parts.group(2)), number(parts.group(3)))
        .atTime(hour, number(parts.group(5)), number(parts.group(6)), nanos)
        .toInstant(parts.group(9) == null ? ZoneOffset.UTC : ZoneOffset.of(parts.group(9)));
  }

  private static int number(@Nullable String digits) {
    return digits == null ? 0 : Integer.parseInt(digits);
  }

  /** Rounds up, because a short time that became 0 would switch a limit off. */
  public static long seconds(Duration time) {
    return time.plusMillis(999).toSeconds();
  }

  public static Timestamp toTimestamp(Instant time) {
    return Timestamp.newBuilder()
        .setSeconds(time.getEpochSecond())
        .setNanos(time.getNano())
        .build();
  }

  public static Instant toInstant(Timestamp time) {
    return Instant.ofEpochSecond(time.getSeconds(), time.getNanos());
  }
}
