package io.z4.server.metrics;

import java.util.Arrays;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * What went in and out of each queue in the last two minutes. Unlike the Prometheus counters it has
 * no limit on labels, and an idle queue uses no memory. Thread-safe.
 */
public final class RecentTraffic {
  public static final int STEP_MILLIS = 2000;
  public static final int STEPS = 60;

  /** A queue takes 1.3 KiB at most. Beyond this many, the one idle the longest is forgotten. */
  static final int MAX_QUEUES = 20_000;

  /** What is counted. */
  public enum Series {
    PUSHED(0),
    REMOVED(1),
    NACKED(2),
    /** Delivered without a stream. */
    RECEIVED(3);

    private final int column;

    Series(int column) {
      this.column = column;
    }
  }

  /** Tasks in each of the last {@link #STEPS} whole steps, oldest first. Not thread-safe. */
  public static final class Counts {
    private final int[][] bySeries = new int[SERIES][STEPS];

    public Iterable<Integer> of(Series series) {
      return Arrays.stream(bySeries[series.column]).boxed().toList();
    }

    public long inLast(int steps, Series series) {
      return Arrays.stream(bySeries[series.column], STEPS - steps, STEPS).asLongStream().sum();
    }

    public void add(Counts other) {
      for (int series = 0; series < SERIES; series++) {
        for (int step = 0; step < STEPS; step++) {
          bySeries[series][step] += other.bySeries[series][step];
        }
      }
    }
  }

  private static final int SERIES = Series.values().length;
  private static final int ROW = 1 + SERIES;

  /** A row for each step in which something happened, newest first: the step, then its counts. */
  private final Map<String, int[]> rowsByQueue = new LinkedHashMap<>();

  void add(String queue, Series series, long tasks, long nowNanos) {
    if (tasks > 0) {
      addInStep(queue, series, (int) tasks, step(nowNanos));
    }
  }

  synchronized void forget(String queue) {
    rowsByQueue.remove(queue);
  }

  /** Returns null if the queue had no traffic in the last {@link #STEPS} steps. */
  public synchronized @Nullable Counts of(String queue, long nowNanos) {
    int[] rows = rowsByQueue.get(queue);
    int now = step(nowNanos);
    if (rows == null || now - rows[0] > STEPS) {
      return null;
    }
    Counts counts = new Counts();
    for (int row = 0; row < rows.length; row += ROW) {
      int age = now - rows[row];
      for (int series = 0; series < SERIES && age > 0 && age <= STEPS; series++) {
        counts.bySeries[series][STEPS - age] = rows[row + 1 + series];
      }
    }
    return counts;
  }

  private synchronized void addInStep(String queue, Series series, int tasks, int now) {
    int[] rows = rowsByQueue.get(queue);
    if (rows == null || now - rows[0] > 0) {
      // The queue is removed and put back, to keep the map in the order of the last activity.
      rowsByQueue.remove(queue);
      forgetIdle(now);
      rows = withNewRow(rows == null ? new int[0] : rows, now);
      rowsByQueue.put(queue, rows);
    }
    rows[1 + series.column] += tasks;
  }

  private static int[] withNewRow(int[] rows, int now) {
    int kept = 0;
    while (kept < rows.length && now - rows[kept] <= STEPS) {
      kept += ROW;
    }
    int[] longer = new int[ROW + kept];
    longer[0] = now;
    System.arraycopy(rows, 0, longer, ROW, kept);
    return longer;
  }

  private void forgetIdle(int now) {
    Iterator<int[]> idlest = rowsByQueue.values().iterator();
    while (idlest.hasNext()
        && (now - idlest.next()[0] > STEPS || rowsByQueue.size() >= MAX_QUEUES)) {
      idlest.remove();
    }
  }

  private static int step(long nanos) {
    return (int) Math.floorDiv(nanos, TimeUnit.MILLISECONDS.toNanos(STEP_MILLIS));
  }
}
