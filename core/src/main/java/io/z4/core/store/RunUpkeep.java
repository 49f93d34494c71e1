package io.z4.core.store;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The work that one table's runs are waiting for. A merge makes one run of several. A sweep removes
 * a stretch of deleted keys from all runs, such as a queue leaves behind as it drains, without
 * copying the rest. None of this is stored, since a merge that is cut off leaves valid runs.
 *
 * <p>Any thread may note something. The steps belong to the thread that has the write transaction.
 */
final class RunUpkeep {
  private static final int MAX_STRETCHES = 256;

  /** Looking for a stretch searches every run, which so many deletions for each run pay for. */
  private static final int DELETIONS_PER_SEARCH = 128;

  private record Merge(Set<Long> inputIds, long outputId) {
    boolean has(Run run) {
      return inputIds.contains(run.id()) || run.id() == outputId;
    }
  }

  /** The merges under way. One of newer runs interrupts the others, and comes first here. */
  private final Deque<Merge> merges = new ArrayDeque<>();

  /** The keys at which a stretch of deleted keys may start. */
  private final NavigableSet<byte[]> stretches = new TreeSet<>(Arrays::compareUnsigned);

  private final Map<Long, Long> searchBytesByRun = new ConcurrentHashMap<>();

  /** The key at which the last step left a stretch. */
  private byte @Nullable [] unfinishedSweep;

  void noteSearch(Run run, long bytes) {
    searchBytesByRun.merge(run.id(), bytes, Long::sum);
  }

  synchronized void noteStretch(byte[] start) {
    if (stretches.size() < MAX_STRETCHES) {
      stretches.add(start);
    }
  }

  /** A stretch most likely starts at a deletion that shares little with the one before it. */
  void noteDeletions(List<KeyValue> writes, int runs) {
    @SuppressWarnings("ArrayRecordComponent")
    record Deletion(byte[] key, int sharedBytes) {}
    List<Deletion> deletions = new ArrayList<>();
    byte[] previous = {};
    for (KeyValue write : writes) {
      if (write.value() == null) {
        deletions.add(new Deletion(write.key(), Arrays.mismatch(previous, write.key())));
        previous = write.key();
      }
    }
    deletions.stream()
        .sorted(Comparator.comparingInt(Deletion::sharedBytes))
        .limit(2 + deletions.size() / (DELETIONS_PER_SEARCH * Math.max(1, runs)))
        .forEach(deletion -> noteStretch(deletion.key));
  }

  /** Does one step of a sweep, and returns whether there was one to do. */
  boolean sweep(RunEditor editor) {
    byte[] from;
    synchronized (this) {
      from = unfinishedSweep == null ? stretches.pollFirst() : unfinishedSweep;
    }
    if (from == null) {
      return false;
    }
    RunEditor.Swept swept = editor.sweep(from, unfinishedSweep != null);
    unfinishedSweep = swept.goesOn() ? swept.end() : null;
    synchronized (this) {
      stretches.subSet(from, swept.end()).clear();
    }
    return true;
  }

  /** Does one step of a merge, and returns whether there was one to do. */
  boolean merge(RunEditor editor) {
    List<Run> runs = editor.runs;
    Set<Long> ids = idsOf(runs);
    searchBytesByRun.keySet().retainAll(ids);
    merges.removeIf(merge -> merge.inputIds.stream().noneMatch(ids::contains));
    int firstFree = runs.size();
    while (firstFree > 0 && (merges.isEmpty() || !merges.getFirst().has(runs.get(firstFree - 1)))) {
      firstFree--;
    }
    List<Run> free = runs.subList(firstFree, runs.size());
    MergePolicy.Range range =
        MergePolicy.choose(
            free, !merges.isEmpty(), run -> searchBytesByRun.getOrDefault(run.id(), 0L));
    if (range != null) {
      merges.addFirst(new Merge(idsOf(free.subList(range.from(), range.to())), editor.newNumber()));
    }
    Merge merge = merges.peekFirst();
    if (merge == null) {
      return false;
    }
    List<Run> inputs = runs.stream().filter(run -> merge.inputIds.contains(run.id())).toList();
    int firstInput = runs.indexOf(inputs.get(0));
    editor.mergeStep(firstInput, firstInput + inputs.size(), merge.outputId);
    return true;
  }

  private static Set<Long> idsOf(List<Run> runs) {
    return runs.stream().map(Run::id).collect(Collectors.toSet());
  }
}
