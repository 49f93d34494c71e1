package io.z4.core.store;

import static io.z4.core.store.XodusEnvironment.FILE_BYTES;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.LongSupplier;
import jetbrains.exodus.core.execution.Job;
import jetbrains.exodus.env.EnvironmentImpl;
import jetbrains.exodus.gc.GarbageCollector;

/**
 * Gives back the space that Xodus's own collector leaves. That one wakes only when a file is added,
 * stops once half of the store is live, and does not look at the free space.
 *
 * <p>To clean a file is to copy its live rows to the end of the store, and delete it. A round
 * cleans the files that are nearly all garbage. After a large deletion, a compaction also cleans
 * those that are partly garbage, but only while the store is quiet or the disk is low. Runs are
 * cheap to copy, so a store that mostly holds runs is kept tighter than half live even when busy.
 *
 * <p>Owned by the thread of Xodus's collector, so that the two never work at once.
 */
final class SpaceCollector {
  /** Xodus counts the garbage of the files that it starts with after this time. */
  static final int START_MILLIS = 2000;

  private static final long NEARLY_ALL_BYTES = FILE_BYTES / 10 * 9;
  private static final long WORTH_COMPACTING_BYTES = FILE_BYTES / 5;

  /**
   * Cleaning makes garbage of its own. So a compaction visits each file once, and the next waits
   * until there is this much more garbage.
   */
  private static final long NEW_GARBAGE_BYTES = 2L * FILE_BYTES;

  /**
   * A busy store may have this much garbage, an eighth of its runs, and as much as its other rows.
   */
  private static final long TOLERATED_BYTES = 16L * FILE_BYTES;

  /** Xodus does not clean its newest files either. */
  private static final int SPARED_FILES = 2;

  private static final long ROUND_NANOS = TimeUnit.MILLISECONDS.toNanos(900);

  private static final long BUSY_ROUND_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

  private record Candidate(long address, long garbageBytes) {}

  private final EnvironmentImpl environment;
  private final GarbageCollector xodus;
  private final LargeValues largeValues;
  private final LongSupplier runBytes;
  private final BooleanSupplier closed;
  private final long startNanos = System.nanoTime();
  private final AtomicBoolean roundIsOpen = new AtomicBoolean();

  /** The compaction under way covers the files below this address. It is 0 without one. */
  private long compactionEnd;

  private long leastGarbageBytes;
  private volatile long lastMillis;

  SpaceCollector(
      EnvironmentImpl environment,
      LargeValues largeValues,
      LongSupplier runBytes,
      BooleanSupplier closed) {
    this.largeValues = largeValues;
    this.runBytes = runBytes;
    this.environment = environment;
    this.closed = closed;
    xodus = environment.getGC();
  }

  /** When either collector last worked, or 0. Any thread may call it. */
  long lastMillis() {
    return Math.max(lastMillis, xodus.getLastInvocationTime());
  }

  /** Starts a round, unless one is under way. Any thread may call it. */
  void startRound(boolean quiet, boolean diskIsLow, long mayCopyBytes) {
    boolean garbageIsCounted =
        System.nanoTime() - startNanos > TimeUnit.MILLISECONDS.toNanos(START_MILLIS + 500);
    if (!garbageIsCounted || !roundIsOpen.compareAndSet(false, true)) {
      return;
    }
    xodus
        .getCleanerJobProcessor()
        .queue(
            new Job() {
              @Override
              protected void execute() {
                try {
                  if (!closed.getAsBoolean()) {
                    suspendXodus(diskIsLow);
                    round(quiet || diskIsLow, mayCopyBytes);
                  }
                } finally {
                  roundIsOpen.set(false);
                }
              }
            });
  }

  /** Its copies could take the last of the space. */
  private void suspendXodus(boolean suspended) {
    if (suspended) {
      xodus.suspend();
    } else if (xodus.isSuspended()) {
      xodus.resume();
    }
  }

  private void round(boolean mayCompact, long mayCopyBytes) {
    List<Candidate> files = mostGarbageFirst();
    long garbageBytes = files.stream().mapToLong(Candidate::garbageBytes).sum();
    boolean compacted = compactionEnd > 0 && files.stream().noneMatch(this::isToBeCompacted);
    if (compacted || garbageBytes < leastGarbageBytes) {
      leastGarbageBytes = garbageBytes;
    }
    if (compacted) {
      compactionEnd = 0;
    } else if (compactionEnd == 0 && garbageBytes - leastGarbageBytes >= NEW_GARBAGE_BYTES) {
      compactionEnd = environment.getLog().getHighAddress();
    }

    long liveBytes = (long) files.size() * FILE_BYTES - garbageBytes;
    long inRuns = Math.min(liveBytes, runBytes.getAsLong());
    long excessBytes = garbageBytes - TOLERATED_BYTES - inRuns / 8 - (liveBytes - inRuns);
    long begunNanos = System.nanoTime();
    long begunAddress = environment.getLog().getHighAddress();
    for (Candidate file : files) {
      boolean isExcess =
          excessBytes > 0
              && file.garbageBytes >= WORTH_COMPACTING_BYTES
              && System.nanoTime() - begunNanos < BUSY_ROUND_NANOS;
      excessBytes -= file.garbageBytes;
      if (file.garbageBytes < NEARLY_ALL_BYTES
          && !isExcess
          && !(mayCompact && isToBeCompacted(file))) {
        continue;
      }
      long copiedBytes = environment.getLog().getHighAddress() - begunAddress;
      if (copiedBytes + FILE_BYTES - file.garbageBytes > mayCopyBytes
          || System.nanoTime() - begunNanos > ROUND_NANOS
          || closed.getAsBoolean()
          || !clean(file)) {
        return;
      }
      lastMillis = System.currentTimeMillis();
    }
  }

  private boolean clean(Candidate file) {
    if (file.garbageBytes < FILE_BYTES - FILE_BYTES / 50) {
      largeValues.moveOutOf(file.address);
    }
    return xodus.doCleanFile(file.address);
  }

  private boolean isToBeCompacted(Candidate file) {
    return file.address < compactionEnd && file.garbageBytes >= WORTH_COMPACTING_BYTES;
  }

  private List<Candidate> mostGarbageFirst() {
    long[] newestFirst = environment.getLog().getAllFileAddresses();
    List<Candidate> files = new ArrayList<>();
    for (int i = SPARED_FILES; i < newestFirst.length; i++) {
      long address = newestFirst[i];
      // A cleaned file stays until no transaction can read it.
      if (!xodus.isFileCleaned$xodus_environment(address)) {
        files.add(new Candidate(address, Math.min(FILE_BYTES, xodus.getFileFreeBytes(address))));
      }
    }
    files.sort(
        Comparator.comparingLong(Candidate::garbageBytes)
            .reversed()
            .thenComparingLong(Candidate::address));
    return files;
  }
}
