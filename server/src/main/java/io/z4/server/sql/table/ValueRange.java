package io.z4.server.sql.table;

import io.z4.server.sql.value.Collation;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.Values;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The values between two, both included: times, or text by code point. A null end is open. */
public record ValueRange(@Nullable Object first, @Nullable Object last) {
  public static final ValueRange ALL = new ValueRange(null, null);

  private static final int MAX_DESCRIBED = 4;
  private static final Comparator<Object> ORDER = (a, b) -> Values.compareKeys(key(a), key(b));
  private static final Comparator<@Nullable Object> AS_FIRST = Comparator.nullsFirst(ORDER);
  private static final Comparator<@Nullable Object> AS_LAST = Comparator.nullsLast(ORDER);

  /** Orders ranges, joins those that overlap, and drops those that are empty. */
  public static List<ValueRange> union(List<ValueRange> ranges) {
    List<ValueRange> joined = new ArrayList<>();
    Stream<ValueRange> filled = ranges.stream().filter(ValueRange::hasValues);
    for (ValueRange range : filled.sorted((a, b) -> AS_FIRST.compare(a.first, b.first)).toList()) {
      ValueRange previous = joined.isEmpty() ? null : joined.get(joined.size() - 1);
      if (previous == null || !new ValueRange(range.first, previous.last).hasValues()) {
        joined.add(range);
      } else if (AS_LAST.compare(range.last, previous.last) > 0) {
        joined.set(joined.size() - 1, new ValueRange(previous.first, range.last));
      }
    }
    return joined;
  }

  /** Intersects two lists of ranges, each of which must be a result of {@link #union}. */
  public static List<ValueRange> intersection(List<ValueRange> left, List<ValueRange> right) {
    List<ValueRange> shared = new ArrayList<>();
    int i = 0;
    int j = 0;
    while (i < left.size() && j < right.size()) {
      ValueRange a = left.get(i);
      ValueRange b = right.get(j);
      Object first = AS_FIRST.compare(a.first, b.first) > 0 ? a.first : b.first;
      Object last = AS_LAST.compare(a.last, b.last) < 0 ? left.get(i++).last : right.get(j++).last;
      shared.add(new ValueRange(first, last));
    }
    return shared.stream().filter(ValueRange::hasValues).toList();
  }

  /** Whether there are ranges, and each holds one value. */
  static boolean arePoints(@Nullable List<ValueRange> ranges) {
    return ranges != null && ranges.stream().allMatch(ValueRange::isPoint);
  }

  /** Describes a column's ranges in words, for EXPLAIN. */
  static String describe(String column, List<ValueRange> ranges) {
    String shown =
        ranges.stream()
            .limit(MAX_DESCRIBED)
            .map(ValueRange::words)
            .collect(Collectors.joining(" or "));
    return column
        + " "
        + (ranges.isEmpty() ? "has no possible value" : shown)
        + (ranges.size() > MAX_DESCRIBED ? " or " + (ranges.size() - MAX_DESCRIBED) + " more" : "");
  }

  private boolean isPoint() {
    return first != null && first.equals(last);
  }

  private boolean hasValues() {
    return first == null || last == null || ORDER.compare(first, last) <= 0;
  }

  private String words() {
    if (first == null) {
      return last == null ? "as found while the query runs" : "<= " + text(last);
    }
    return last == null
        ? ">= " + text(first)
        : isPoint() ? "= " + text(first) : "from " + text(first) + " to " + text(last);
  }

  private static String text(Object end) {
    return SqlException.quote(
        end instanceof Long micros
            ? SqlTimes.format(micros, ColumnDefinition.TIME)
            : end.toString());
  }

  private static Object key(Object end) {
    return end instanceof String text ? Collation.EXACT.key(text) : end;
  }
}
