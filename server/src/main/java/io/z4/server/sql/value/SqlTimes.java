package io.z4.server.sql.value;

import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import org.jspecify.annotations.Nullable;

/** Dates and times as microseconds; see {@link SqlKind}. Dates span the years 0 to 9999. */
public final class SqlTimes {
  public static final long SECOND = 1_000_000;
  public static final long MINUTE = 60 * SECOND;
  public static final long HOUR = 60 * MINUTE;
  public static final long DAY = 24 * HOUR;
  public static final long FIRST = of(LocalDate.of(0, 1, 1));
  public static final long LAST = of(LocalDate.of(9999, 12, 31)) + DAY - 1;

  /** The greatest TIME. The least is its negative. */
  public static final long MAX_TIME = 839 * HOUR - SECOND;

  private SqlTimes() {}

  public static long of(LocalDate date) {
    return date.toEpochDay() * DAY;
  }

  public static long of(LocalDateTime time) {
    return of(time.toLocalDate()) + time.toLocalTime().toNanoOfDay() / 1000;
  }

  public static LocalDate date(long micros) {
    return LocalDate.ofEpochDay(Math.floorDiv(micros, DAY));
  }

  public static LocalDateTime dateTime(long micros) {
    return date(micros).atTime(LocalTime.ofNanoOfDay(timeOfDay(micros) * 1000));
  }

  public static long timeOfDay(long micros) {
    return Math.floorMod(micros, DAY);
  }

  /** Returns null outside the years 0 to 9999. */
  public static @Nullable Long inRange(long micros) {
    return micros < FIRST || micros > LAST ? null : micros;
  }

  public static long clampTime(long micros) {
    return Math.max(-MAX_TIME, Math.min(MAX_TIME, micros));
  }

  /** The microseconds in one unit of a scale's last decimal. */
  public static long unit(int scale) {
    return (long) Math.pow(10, SqlType.MAX_TIME_SCALE - scale);
  }

  public static long round(long micros, int scale) {
    long unit = unit(scale);
    return Math.floorDiv(micros + unit / 2, unit) * unit;
  }

  /** Converts a time in UTC to the zone's local time, clamped to the years 0 to 9999. */
  public static long toZone(long utcMicros, ZoneId zone) {
    Instant instant = Instant.ofEpochSecond(Math.floorDiv(utcMicros, SECOND));
    ZoneOffset offset =
        zone instanceof ZoneOffset fixed ? fixed : zone.getRules().getOffset(instant);
    return Math.max(FIRST, Math.min(LAST, utcMicros + offset.getTotalSeconds() * SECOND));
  }

  /** As in MySQL, a time that the zone skips is taken for the moment of the change. */
  public static long toUtc(long localMicros, ZoneId zone) {
    LocalDateTime local = dateTime(localMicros);
    java.time.zone.ZoneOffsetTransition change = zone.getRules().getTransition(local);
    if (change != null && change.isGap()) {
      return change.toEpochSecond() * SECOND;
    }
    return localMicros - local.atZone(zone).getOffset().getTotalSeconds() * SECOND;
  }

  /** Parses an offset from -13:59 to +14:00, a zone's name or SYSTEM (UTC). Null if it is none. */
  public static @Nullable ZoneId zone(String name) {
    if (name.matches("[-+]\\d\\d?:[0-5]?\\d")) {
      String[] parts = name.substring(1).split(":", 2);
      int minutes =
          (Integer.parseInt(parts[0]) * 60 + Integer.parseInt(parts[1]))
              * (name.startsWith("-") ? -1 : 1);
      return minutes > -14 * 60 && minutes <= 14 * 60
          ? ZoneOffset.ofTotalSeconds(minutes * 60)
          : null;
    }
    if (name.equalsIgnoreCase("SYSTEM") || name.equalsIgnoreCase("UTC")) {
      return ZoneOffset.UTC;
    }
    return ZoneId.getAvailableZoneIds().stream()
        .filter(name::equalsIgnoreCase)
        .findAny()
        .map(ZoneId::of)
        .orElse(null);
  }

  public static String format(long micros, SqlType type) {
    StringBuilder text = new StringBuilder(26);
    long time = Math.abs(micros);
    if (type.kind().hasDate()) {
      LocalDate date = date(micros);
      pad(text, date.getYear(), 4).append('-');
      pad(text, date.getMonthValue(), 2).append('-');
      pad(text, date.getDayOfMonth(), 2);
      if (type.kind() == SqlKind.DATE) {
        return text.toString();
      }
      text.append(' ');
      time = timeOfDay(micros);
    } else if (micros < 0) {
      text.append('-');
    }
    pad(text, time / HOUR, 2).append(':');
    pad(text, time / MINUTE % 60, 2).append(':');
    pad(text, time / SECOND % 60, 2);
    if (type.scale() > 0) {
      pad(text.append('.'), time % SECOND, SqlType.MAX_TIME_SCALE);
      text.setLength(text.length() - SqlType.MAX_TIME_SCALE + type.scale());
    }
    return text.toString();
  }

  /** The digits of a date's or time's text as one number, such as 20260102 for a date. */
  public static BigDecimal toNumber(long micros, SqlType type) {
    BigDecimal number = new BigDecimal(format(micros, type).replaceAll("[-: ]", ""));
    return type.kind() == SqlKind.TIME && micros < 0 ? number.negate() : number;
  }

  /** Appends a number with zeros before it. */
  public static StringBuilder pad(StringBuilder text, long number, int digits) {
    String plain = Long.toString(number);
    for (int i = plain.length(); i < digits; i++) {
      text.append('0');
    }
    return text.append(plain);
  }
}
