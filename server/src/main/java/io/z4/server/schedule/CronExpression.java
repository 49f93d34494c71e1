package io.z4.server.schedule;

import static java.util.Objects.requireNonNull;

import java.math.BigInteger;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.temporal.ChronoUnit;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Deque;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.StringJoiner;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Reads a cron expression, and matches it against local times. All that release 1 took keeps its
 * meaning.
 */
public final class CronExpression {
  /** The longest wait for a day that does come is that for 29 February across a century. */
  private static final int MAX_YEARS = 9;

  private static final Map<String, String> NICKNAMES =
      Map.ofEntries(
          Map.entry("@yearly", "0 0 1 1 *"),
          Map.entry("@annually", "0 0 1 1 *"),
          Map.entry("@monthly", "0 0 1 * *"),
          Map.entry("@weekly", "0 0 * * 0"),
          Map.entry("@daily", "0 0 * * *"),
          Map.entry("@midnight", "0 0 * * *"),
          Map.entry("@hourly", "0 * * * *"));

  /** One item of a list: the first and last value, and the step. */
  private static final Pattern ITEM =
      Pattern.compile("(?:\\*|(?=/)|\\+?(\\w+)(?:-\\+?(\\w+))?)(?:/\\+?(\\w+))?");

  private static final String ANY_DAY = "\\*(/0*1)?";

  private enum Field {
    SECOND(0, 59, ""),
    MINUTE(0, 59, ""),
    HOUR(0, 23, ""),
    DAY(1, 31, ""),
    MONTH(1, 12, "jan feb mar apr may jun jul aug sep oct nov dec"),
    WEEKDAY(0, 7, "mon tue wed thu fri sat sun");

    final int min;
    final int max;

    /** The names of the values from 1 on. */
    final String names;

    Field(int min, int max, String names) {
      this.min = min;
      this.max = max;
      this.names = names;
    }

    /** Returns -1 for a word that is neither a name nor a number. */
    int number(String word) {
      int named = Arrays.asList(names.split(" ")).indexOf(word.toLowerCase(Locale.ROOT));
      if (word.matches("\\d+")) {
        return new BigInteger(word).min(BigInteger.valueOf(1000)).intValue();
      }
      return named < 0 ? -1 : named + 1;
    }

    int valueOf(String word, String item) {
      int value = number(word);
      if (value < min || value > max) {
        throw fault(item, "and must be from " + min + " to " + max);
      }
      return value;
    }

    IllegalArgumentException fault(String item, String why) {
      return new IllegalArgumentException(
          "the %s has \"%s\", %s".formatted(name().toLowerCase(Locale.ROOT), item, why));
    }
  }

  private final String text;

  /** For each field its text and its values. Sunday is 7. */
  private final Map<Field, String> lists = new EnumMap<>(Field.class);

  private final Map<Field, BitSet> values = new EnumMap<>(Field.class);
  private final boolean hasSeconds;

  /** Whether both day fields are restricted, so that either may match. */
  private final boolean eitherDay;

  /** The fields that release 1 refuses. */
  private final Set<Field> unfitForRelease1 = EnumSet.noneOf(Field.class);

  /** Throws {@link IllegalArgumentException}, which names the field, for a bad expression. */
  public CronExpression(String text) {
    this.text = text;
    String expression = NICKNAMES.getOrDefault(text.strip().toLowerCase(Locale.ROOT), text.strip());
    Deque<String> words = new ArrayDeque<>(List.of(expression.split("\\s+", -1)));
    hasSeconds = words.size() == 6;
    try {
      if (words.size() == 5) {
        words.addFirst("0");
      } else if (!hasSeconds) {
        throw new IllegalArgumentException("it needs five fields, or six with seconds first");
      }
      for (Field field : Field.values()) {
        lists.put(field, words.remove());
        values.put(field, new BitSet());
        for (String item : listOf(field).split(",", -1)) {
          read(field, item);
        }
      }
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(
          "cron is \"" + text + "\", which is no cron expression: " + e.getMessage(), e);
    }
    eitherDay = !listOf(Field.DAY).matches(ANY_DAY) && !listOf(Field.WEEKDAY).matches(ANY_DAY);
  }

  private void read(Field field, String item) {
    Matcher parts = ITEM.matcher(item);
    if (!parts.matches()) {
      throw field.fault(item, "which is not like *, 5, 1-5, */2 or 1-5/2");
    }
    boolean isRange = parts.group(2) != null;
    boolean hasStep = parts.group(3) != null;
    int first = parts.group(1) == null ? field.min : field.valueOf(parts.group(1), item);
    int last = parts.group(1) == null || hasStep ? field.max : first;
    last = isRange ? field.valueOf(parts.group(2), item) : last;
    int step = hasStep ? field.number(parts.group(3)) : 1;
    boolean isWeekday = field == Field.WEEKDAY;
    // Release 1 takes the step of a range of weekdays for a day, and so a 7 for a 0.
    if (step > field.max || (isWeekday && (first > last || (step == 7 && !item.startsWith("*"))))) {
      unfitForRelease1.add(field);
    }
    // Sunday is 0 where it begins a range and 7 where it ends one.
    if (isWeekday && first == 7 && (isRange ? last < 7 : hasStep)) {
      first = 0;
    } else if (isWeekday && last == 0 && first > 0) {
      last = 7;
    }
    if (first > last) {
      throw field.fault(item, "which wraps around; write two ranges");
    } else if (step < 1) {
      throw field.fault(item, "and a step must be at least 1");
    }
    for (int value = first; value <= last; value += step) {
      valuesOf(field).set(isWeekday && value == 0 ? 7 : value);
    }
  }

  /** Returns the expression as it is if release 1 can use it, and otherwise an equal one. */
  public String forRelease1() {
    if (unfitForRelease1.isEmpty()) {
      return text;
    }
    return lists.keySet().stream()
        .skip(hasSeconds ? 0 : 1)
        .map(field -> unfitForRelease1.contains(field) ? asRanges(valuesOf(field)) : listOf(field))
        .collect(Collectors.joining(" "));
  }

  private static String asRanges(BitSet set) {
    StringJoiner ranges = new StringJoiner(",");
    for (int first = set.nextSetBit(0); first >= 0; ) {
      int last = set.nextClearBit(first) - 1;
      ranges.add(first == last ? "" + first : first + "-" + last);
      first = set.nextSetBit(last + 1);
    }
    return ranges.toString();
  }

  boolean hourIsWildcard() {
    return listOf(Field.HOUR).startsWith("*");
  }

  /** Returns the first match after a time, or null if there is none. */
  @Nullable LocalDateTime after(LocalDateTime after) {
    LocalDateTime time = after.truncatedTo(ChronoUnit.SECONDS).plusSeconds(1);
    while (time.getYear() <= after.getYear() + MAX_YEARS) {
      if (!valuesOf(Field.MONTH).get(time.getMonthValue())) {
        time = time.toLocalDate().withDayOfMonth(1).plusMonths(1).atStartOfDay();
      } else if (!matches(time.toLocalDate())) {
        time = time.toLocalDate().plusDays(1).atStartOfDay();
      } else if (!valuesOf(Field.HOUR).get(time.getHour())) {
        time = time.truncatedTo(ChronoUnit.HOURS).plusHours(1);
      } else if (!valuesOf(Field.MINUTE).get(time.getMinute())) {
        time = time.truncatedTo(ChronoUnit.MINUTES).plusMinutes(1);
      } else if (!valuesOf(Field.SECOND).get(time.getSecond())) {
        time = time.plusSeconds(1);
      } else {
        return time;
      }
    }
    return null;
  }

  private boolean matches(LocalDate date) {
    boolean day = valuesOf(Field.DAY).get(date.getDayOfMonth());
    boolean weekday = valuesOf(Field.WEEKDAY).get(date.getDayOfWeek().getValue());
    return eitherDay ? day || weekday : day && weekday;
  }

  private String listOf(Field field) {
    return requireNonNull(lists.get(field));
  }

  private BitSet valuesOf(Field field) {
    return requireNonNull(values.get(field));
  }
}
