package io.z4.core.store;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A position in one run. It counts the entries that it has passed. */
final class RunCursor {
  /** Where a cursor gets its blocks. */
  interface Source {
    /** Returns the run's first block whose bound is not below a key, if there is one. */
    @Nullable RunBlock ceiling(Run run, byte[] key);
  }

  final Run run;

  /** Of two runs with the same key, that of the higher rank is the newer. */
  final int rank;

  private final Source source;
  private RunBlock block;
  private int index;
  private long firstPrefix;
  private long secondPrefix;
  private long passedEntries;
  private long passedDeletions;
  private long passedBytes;

  private RunCursor(Run run, int rank, Source source, RunBlock block, int index) {
    this.run = run;
    this.rank = rank;
    this.source = source;
    this.block = block;
    this.index = index;
    readPrefixes();
  }

  /** Returns a cursor at the run's first entry from a key on, if there is one. */
  static @Nullable RunCursor seek(Run run, int rank, Source source, byte[] from) {
    byte[] key = run.startsAfter(from) ? run.first() : from;
    RunBlock block = run.endsBefore(key) ? null : source.ceiling(run, key);
    return block == null ? null : new RunCursor(run, rank, source, block, block.ceiling(key));
  }

  RunBlock block() {
    return block;
  }

  /** The entry's index in the block. After the run's last entry, it is beyond the block. */
  int index() {
    return index;
  }

  boolean hasEnded() {
    return index == block.entries;
  }

  byte[] key() {
    return block.key(index);
  }

  boolean isDeletion() {
    return block.isDeletion(index);
  }

  int compareKeys(RunCursor other) {
    if (firstPrefix != other.firstPrefix) {
      return firstPrefix < other.firstPrefix ? -1 : 1;
    } else if (secondPrefix != other.secondPrefix) {
      return secondPrefix < other.secondPrefix ? -1 : 1;
    }
    return block.compare(index, other.block, other.index);
  }

  Run.Size passed() {
    return new Run.Size(passedEntries, passedDeletions, passedBytes);
  }

  void advance() {
    passedEntries++;
    passedDeletions += isDeletion() ? 1 : 0;
    passedBytes += block.bytes(index);
    if (++index == block.entries) {
      byte[] successor = Arrays.copyOf(block.bound, block.bound.length + 1);
      RunBlock next = run.endsBefore(successor) ? null : source.ceiling(run, successor);
      if (next == null) {
        return;
      }
      block = next;
      index = 0;
    }
    readPrefixes();
  }

  private void readPrefixes() {
    firstPrefix = block.prefix(index, 0);
    secondPrefix = block.prefix(index, 8);
  }
}
