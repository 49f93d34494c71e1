package io.z4.server.sql.table;

import static java.util.Objects.requireNonNull;

import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.read.StoredTasks;
import io.z4.server.sql.value.SqlTimes;
import java.time.ZoneId;
import java.util.Collections;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.function.BiFunction;
import java.util.function.LongPredicate;
import java.util.function.UnaryOperator;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Turns ranges of a column's values into ranges of the numbers in the store's keys. Null in place
 * of ranges stands for all values.
 */
final class KeyRanges {
  /** Both ends are included. */
  record Span(long first, long last) {}

  private static final long LAST_ORIGIN = (1L << 48) - 1;

  private static final Comparator<Span> OVERLAP_AS_EQUAL =
      (a, b) -> a.last < b.first ? -1 : a.first > b.last ? 1 : 0;

  private KeyRanges() {}

  /** Ids sort like their sequence numbers, so any text can bound a range of those numbers. */
  static List<Span> sequences(@Nullable List<ValueRange> ids) {
    return disjoint(
        ids,
        range ->
            new ValueRange(
                range.first() instanceof String first ? firstSequence(first) : 0L,
                range.last() instanceof String last
                    ? lastSequence(last)
                    : StoredTasks.MAX_SEQUENCE));
  }

  /** Near a change of the zone's offset a local time can mean two moments; the span covers both. */
  static List<Span> dueTimes(@Nullable List<ValueRange> localTimes, ZoneId zone) {
    return disjoint(
        localTimes,
        range ->
            new ValueRange(
                range.first() instanceof Long first && first > SqlTimes.FIRST
                    ? first - offsets(first, zone).getMax()
                    : Long.MIN_VALUE,
                range.last() instanceof Long last && last < SqlTimes.LAST
                    ? last - offsets(last, zone).getMin()
                    : Long.MAX_VALUE));
  }

  /** Whether one of the spans, which are ordered and disjoint, has a number. */
  static boolean contains(List<Span> spans, long number) {
    return Collections.binarySearch(spans, new Span(number, number), OVERLAP_AS_EQUAL) >= 0;
  }

  /**
   * Reads each range of names with {@code scan}, which takes the first name, and the last or null.
   */
  static <T> Cursor<T> scanNames(
      @Nullable List<ValueRange> names, BiFunction<String, @Nullable String, Iterator<T>> scan) {
    return Cursor.of(names == null ? List.of(ValueRange.ALL) : names)
        .flatMap(
            range ->
                Cursor.of(
                    scan.apply(
                        range.first() instanceof String first ? first : "",
                        (String) range.last())));
  }

  private static LongSummaryStatistics offsets(long micros, ZoneId zone) {
    return LongStream.of(micros - SqlTimes.DAY, micros, micros + SqlTimes.DAY)
        .mapToObj(near -> zone.getRules().getOffset(Micros.toInstant(near)))
        .mapToLong(offset -> offset.getTotalSeconds() * SqlTimes.SECOND)
        .summaryStatistics();
  }

  /** Merges overlapping spans, since a scan of them would return a task twice. */
  private static List<Span> disjoint(
      @Nullable List<ValueRange> ranges, UnaryOperator<ValueRange> widen) {
    Stream<ValueRange> known = ranges == null ? Stream.of(ValueRange.ALL) : ranges.stream();
    return ValueRange.union(known.map(widen).toList()).stream()
        .map(r -> new Span((Long) requireNonNull(r.first()), (Long) requireNonNull(r.last())))
        .toList();
  }

  private static long firstSequence(String id) {
    TaskId exact = TaskId.parse(id);
    return exact != null
        ? exact.sequence()
        : search(sequence -> new TaskId(sequence, LAST_ORIGIN).toString().compareTo(id) >= 0);
  }

  private static long lastSequence(String id) {
    TaskId exact = TaskId.parse(id);
    return exact != null
        ? Math.min(exact.sequence(), StoredTasks.MAX_SEQUENCE)
        : search(sequence -> new TaskId(sequence, 0).toString().compareTo(id) > 0) - 1;
  }

  /** Binary search for the first sequence number that passes a test. All later ones must pass. */
  private static long search(LongPredicate test) {
    long low = 0;
    long high = StoredTasks.MAX_SEQUENCE + 1;
    while (low < high) {
      long middle = (low + high) / 2;
      if (test.test(middle)) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return low;
  }
}
