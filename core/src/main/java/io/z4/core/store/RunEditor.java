package io.z4.core.store;

import static java.util.Objects.requireNonNull;

import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Changes a table's runs within one write transaction. Each change leaves a whole table behind, so
 * a checkpoint may fall between any two.
 */
final class RunEditor {
  /** A shorter stretch of deleted keys is not worth the rewriting of the blocks around it. */
  private static final int MIN_SWEPT_KEYS = 16;

  /** To pass an entry costs about as much as to copy this many bytes, besides its own. */
  private static final int ENTRY_COST_BYTES = 64;

  /** The key at which a sweep stopped, and whether that is deleted too. */
  @SuppressWarnings("ArrayRecordComponent")
  record Swept(byte[] end, boolean goesOn) {}

  /** The runs as they are now, with the oldest first. */
  final List<Run> runs;

  private final Table table;
  private final RunStorage storage;
  private final RunBlockCache cache;
  private final StoreSizes sizes;
  private final RunStorage.Directory before;
  private final AtomicLong lastNumber;
  private long spentBytes;

  RunEditor(
      Table table,
      RunStorage storage,
      RunBlockCache cache,
      StoreSizes sizes,
      AtomicLong lastNumber) {
    this.table = table;
    this.cache = cache;
    this.storage = storage;
    this.sizes = sizes;
    before = storage.directory();
    runs = new ArrayList<>(before.runs());
    this.lastNumber = lastNumber;
    lastNumber.accumulateAndGet(before.lastNumber(), Math::max);
  }

  /** Stores the directory. Call it last. */
  void save() {
    RunStorage.Directory now = new RunStorage.Directory(lastNumber.get(), runs);
    if (!now.equals(before)) {
      storage.save(now);
    }
  }

  /** Whether the sweeps and merges so far fill one step. */
  boolean isSpent() {
    return spentBytes >= sizes.mergeStepBytes();
  }

  long newNumber() {
    return lastNumber.incrementAndGet();
  }

  /**
   * Adds sorted writes as the newest run. Those beyond every run extend the oldest instead, so a
   * table that is written in order needs no merges.
   */
  void add(List<KeyValue> writes) {
    byte[] highest = runs.stream().map(Run::last).max(Arrays::compareUnsigned).orElse(null);
    int within = writes.size();
    while (within > 0
        && (highest == null || Arrays.compareUnsigned(writes.get(within - 1).key(), highest) > 0)) {
      within--;
    }
    RunWriter oldest = writer(runs.isEmpty() ? newNumber() : runs.get(0).id());
    for (KeyValue write : writes.subList(within, writes.size())) {
      if (write.value() != null) {
        oldest.add(write);
      }
    }
    finish(oldest, 0);
    if (within > 0) {
      RunWriter newest = writer(newNumber());
      writes.subList(0, within).forEach(newest::add);
      finish(newest, runs.size());
    }
  }

  /**
   * Moves the lowest keys of some runs to the end of the run that follows them, which the first
   * step creates. The inputs shrink as it grows, so a merge needs little space.
   */
  void mergeStep(int firstInput, int endOfInputs, long outputId) {
    Removal removal = new Removal(runs.subList(firstInput, endOfInputs), Keys.first());
    RunWriter output = writer(outputId);
    for (RunCursor head; (head = removal.head()) != null; removal.advance()) {
      // A deletion hides nothing once no run is older.
      if (firstInput > 0 || !head.isDeletion()) {
        output.add(head.block(), head.index());
      }
    }
    finish(output, endOfInputs);
    removal.removePassed();
  }

  /** Removes the deleted keys from {@code from} up to the next row, or one step's worth of them. */
  Swept sweep(byte[] from, boolean evenIfFew) {
    Removal removal = new Removal(runs, from);
    int keys = 0;
    for (RunCursor head; (head = removal.head()) != null && head.isDeletion(); keys++) {
      removal.advance();
    }
    RunCursor stop = removal.merged.head();

    boolean goesOn = stop != null && stop.isDeletion();
    if (evenIfFew
        || goesOn
        || keys >= MIN_SWEPT_KEYS
        || removal.merged.passedBytes() >= sizes.runBlockBytes()) {
      removal.removePassed();
    }
    return new Swept(stop == null ? Keys.end() : stop.key(), goesOn);
  }

  private RunWriter writer(long runId) {
    return new RunWriter(storage, runId, sizes.runBlockBytes());
  }

  /** Counts what was written to the run at a position, or puts a new run there. */
  private void finish(RunWriter writer, int position) {
    Run added = writer.finish();
    if (added == null) {
      return;
    }
    if (position < runs.size() && runs.get(position).id() == added.id()) {
      runs.set(position, runs.get(position).plus(added));
    } else {
      runs.add(position, added);
    }
  }

  /** Reads one step's worth of some runs, and then takes what it has passed out of them. */
  private final class Removal {
    final MergedRuns merged;
    private final byte[] from;
    private final Map<Long, RunBlock> lowestBlocks = new HashMap<>();
    private final Map<Long, List<byte[]>> readBounds = new HashMap<>();

    Removal(List<Run> inputs, byte[] from) {
      this.from = from;
      merged = new MergedRuns(inputs, this::read, from, Keys.end());
    }

    private @Nullable RunBlock read(Run run, byte[] key) {
      RunBlock block = cache.ceiling(table, run, key);
      if (block == null) {
        block = storage.ceiling(run, key);
        spentBytes += lowestBlocks.containsKey(run.id()) ? 0 : sizes.runBlockBytes() / 2;
      }
      if (block != null) {
        lowestBlocks.putIfAbsent(run.id(), block);
        boundsOf(run).add(block.bound);
      }
      return block;
    }

    private List<byte[]> boundsOf(Run run) {
      return readBounds.computeIfAbsent(run.id(), id -> new ArrayList<>());
    }

    /** The next key's newest entry, or null if the step is over. It passes at least one key. */
    @Nullable RunCursor head() {
      return isSpent() && merged.passedBytes() > 0 ? null : merged.head();
    }

    void advance() {
      long before = merged.passedBytes();
      merged.advance();
      spentBytes += ENTRY_COST_BYTES + merged.passedBytes() - before;
    }

    void removePassed() {
      for (RunCursor cursor : merged.cursors) {
        if (!cursor.hasEnded()) {
          // The next step most likely goes on from here.
          cache.add(table, cursor.run, cursor.key(), cursor.block());
        }
        if (cursor.passed().entries() > 0) {
          Run rest = removePassed(cursor);
          runs.replaceAll(run -> run.id() == rest.id() ? rest : run);
        }
      }
      runs.removeIf(run -> run.size().entries() == 0);
    }

    private Run removePassed(RunCursor cursor) {
      Run run = cursor.run;

      List<byte[]> bounds = boundsOf(run);
      boolean atStart = Arrays.compareUnsigned(from, run.first()) <= 0;
      boolean keepsBlock = !cursor.hasEnded() && (atStart || cursor.index() == 0);
      for (byte[] bound : bounds.subList(0, bounds.size() - (keepsBlock ? 1 : 0))) {
        storage.deleteBlock(run.id(), bound);
      }
      if (atStart) {
        byte[] first = cursor.hasEnded() ? run.last() : cursor.key();
        return run.without(cursor.passed(), run.edition(), first);
      }
      RunWriter edges = writer(run.id());
      RunBlock lowest = requireNonNull(lowestBlocks.get(run.id()));
      for (int i = lowest.ceiling(run.first()); lowest.compare(i, from) < 0; i++) {
        edges.add(lowest, i);
      }
      for (int i = cursor.index(); !keepsBlock && i < cursor.block().entries; i++) {
        edges.add(cursor.block(), i);
      }
      edges.finish();
      return run.without(cursor.passed(), newNumber(), run.first());
    }
  }
}
