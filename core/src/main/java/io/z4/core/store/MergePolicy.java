package io.z4.core.store;

import java.util.List;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/** Decides which runs to merge. They must be neighbours in age. */
final class MergePolicy {
  /**
   * Each lookup may search this many runs. With more of them a row is rewritten less often: about
   * once among 500 flushes, and twice among 5,000.
   */
  static final int MAX_RUNS = 40;

  /** All runs are merged once there is a deletion for every so many rows. */
  private static final int ROWS_PER_DELETION = 6;

  /** The runs from the index {@code from} up to, but not including, {@code to}. */
  record Range(int from, int to) {}

  private MergePolicy() {}

  /**
   * @param runs those that are newer than every merge under way, with the oldest first
   * @param merging whether one is under way. Half as many runs may follow it.
   * @param searchBytes what searching a run has cost so far, in bytes that could have been merged
   */
  static @Nullable Range choose(List<Run> runs, boolean merging, ToLongFunction<Run> searchBytes) {
    Run.Size all = runs.stream().map(Run::size).reduce(Run.Size.NONE, Run.Size::plus);
    if (!merging && all.deletions() * ROWS_PER_DELETION > all.entries() - all.deletions()) {
      return new Range(0, runs.size());
    }
    Range paidFor = paidFor(runs, searchBytes);
    if (paidFor != null) {
      return paidFor;
    }
    return runs.size() > (merging ? MAX_RUNS / 2 : MAX_RUNS) ? mostEven(runs) : null;
  }

  /** The most of the newest runs whose merge costs less than it would have saved their readers. */
  private static @Nullable Range paidFor(List<Run> runs, ToLongFunction<Run> searchBytes) {
    Range range = null;
    long bytes = 0;
    long saved = 0;
    for (int from = runs.size() - 1; from >= 0; from--) {
      bytes += runs.get(from).size().bytes();
      if (saved >= bytes) {
        range = new Range(from, runs.size());
      }
      saved += searchBytes.applyAsLong(runs.get(from));
    }
    return range;
  }

  /** The runs whose merge is the highest multiple of the largest among them. */
  private static Range mostEven(List<Run> runs) {
    Range best = new Range(0, runs.size());
    double bestGrowth = 1;
    for (int from = 0; from < runs.size(); from++) {
      long bytes = 0;
      long largest = 0;
      for (int to = from + 1; to <= runs.size(); to++) {
        bytes += runs.get(to - 1).size().bytes();
        largest = Math.max(largest, runs.get(to - 1).size().bytes());
        if ((double) bytes / largest > bestGrowth) {
          bestGrowth = (double) bytes / largest;
          best = new Range(from, to);
        }
      }
    }
    return best;
  }
}
