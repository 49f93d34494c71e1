package io.z4.core.store;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Walks through several runs at once, and shows the newest entry of each key. */
final class MergedRuns {
  /** A cursor for each run that had an entry in the range, with the oldest run first. */
  final List<RunCursor> cursors = new ArrayList<>();

  /** A binary heap of the cursors that have not ended. */
  private final RunCursor[] heap;

  private int size;
  private long passedBytes;

  /** Leaves out the runs that start at {@code to} or later, but does not stop there. */
  MergedRuns(List<Run> oldestFirst, RunCursor.Source source, byte[] from, byte[] to) {
    for (Run run : oldestFirst) {
      if (Arrays.compareUnsigned(run.first(), to) < 0) {
        RunCursor cursor = RunCursor.seek(run, cursors.size(), source, from);
        if (cursor != null) {
          cursors.add(cursor);
        }
      }
    }
    heap = cursors.toArray(new RunCursor[0]);
    size = heap.length;
    for (int parent = size / 2 - 1; parent >= 0; parent--) {
      sink(parent);
    }
  }

  /** The cursor at the newest entry of the lowest key, or null at the end. */
  @Nullable RunCursor head() {
    return size == 0 ? null : heap[0];
  }

  long passedBytes() {
    return passedBytes;
  }

  /** Passes every entry of the head's key. */
  void advance() {
    RunBlock block = heap[0].block();
    int index = heap[0].index();
    do {
      RunCursor top = heap[0];
      passedBytes += top.block().bytes(top.index());
      top.advance();
      if (top.hasEnded()) {
        heap[0] = heap[--size];
      }
      sink(0);
    } while (size > 0 && block.compare(index, heap[0].block(), heap[0].index()) == 0);
  }

  private void sink(int from) {
    RunCursor sinking = heap[from];
    int at = from;
    for (int child; (child = 2 * at + 1) < size; at = child) {
      if (child + 1 < size && precedes(heap[child + 1], heap[child])) {
        child++;
      }
      if (precedes(sinking, heap[child])) {
        break;
      }
      heap[at] = heap[child];
    }
    heap[at] = sinking;
  }

  private static boolean precedes(RunCursor one, RunCursor other) {
    int order = one.compareKeys(other);
    return order < 0 || (order == 0 && one.rank > other.rank);
  }
}
