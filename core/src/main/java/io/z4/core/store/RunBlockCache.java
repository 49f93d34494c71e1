package io.z4.core.store;

import io.z4.core.queue.schema.Table;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The blocks of runs that were read last, in any transaction. Thread-safe. */
final class RunBlockCache {
  /** A key within an edition of a run. */
  @SuppressWarnings("ArrayRecordComponent")
  private record RunKey(Table table, long edition, byte[] key) implements Comparable<RunKey> {
    @Override
    public int compareTo(RunKey other) {
      int order = table.compareTo(other.table);
      if (order == 0) {
        order = Long.compare(edition, other.edition);
      }
      return order == 0 ? Arrays.compareUnsigned(key, other.key) : order;
    }
  }

  /** A block is known to be the first that reaches any key from {@code from} to its bound. */
  private static final class Cached {
    final RunKey from;
    final RunKey bound;
    final RunBlock block;

    Cached(Table table, long edition, byte[] sought, RunBlock block) {
      from = new RunKey(table, edition, block.compare(0, sought) < 0 ? block.key(0) : sought);
      bound = new RunKey(table, edition, block.bound);
      this.block = block;
    }
  }

  private final NavigableMap<RunKey, Cached> byBound = new TreeMap<>();
  private final Set<Cached> leastRecentFirst = new LinkedHashSet<>();
  private long freeBytes;

  RunBlockCache(long bytes) {
    freeBytes = bytes;
  }

  /** See {@link RunCursor.Source#ceiling}. Returns null if the answer is not known. */
  synchronized @Nullable RunBlock ceiling(Table table, Run run, byte[] key) {
    RunKey sought = new RunKey(table, run.edition(), key);
    Map.Entry<RunKey, Cached> entry = byBound.ceilingEntry(sought);
    if (entry == null || entry.getValue().from.compareTo(sought) > 0) {
      return null;
    }
    leastRecentFirst.remove(entry.getValue());
    leastRecentFirst.add(entry.getValue());
    return entry.getValue().block;
  }

  /** Keeps the block that a search for a key has found. */
  synchronized void add(Table table, Run run, byte[] sought, RunBlock block) {
    Cached cached = new Cached(table, run.edition(), sought, block);
    remove(byBound.get(cached.bound));
    byBound.put(cached.bound, cached);
    leastRecentFirst.add(cached);
    freeBytes -= block.heapBytes();
    while (freeBytes < 0) {
      remove(leastRecentFirst.iterator().next());
    }
  }

  private void remove(@Nullable Cached cached) {
    if (cached != null) {
      byBound.remove(cached.bound);
      leastRecentFirst.remove(cached);
      freeBytes += cached.block.heapBytes();
    }
  }
}
