package io.z4.core.store;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.ByteWriter;
import org.jspecify.annotations.Nullable;

/** Packs entries, which come in the order of their keys, into new blocks of one run. */
final class RunWriter {
  /** A lookup passes over each entry of the block that it reads. */
  private static final int MAX_BLOCK_ENTRIES = 512;

  private final RunStorage storage;
  private final long runId;
  private final int blockBytes;
  private final ByteWriter block;
  private byte @Nullable [] first;
  private byte @Nullable [] last;
  private long entries;
  private long deletions;
  private long bytes;
  private long lowestEnding = Long.MAX_VALUE;
  private long highestEnding;

  RunWriter(RunStorage storage, long runId, int blockBytes) {
    this.storage = storage;
    this.runId = runId;
    this.blockBytes = blockBytes;
    block = new ByteWriter(2 * blockBytes);
  }

  void add(KeyValue entry) {
    RunBlock.write(entry, block);
    added(entry.key(), entry.value() == null);
  }

  void add(RunBlock source, int index) {
    source.copy(index, block);
    added(source.key(index), source.isDeletion(index));
  }

  private void added(byte[] key, boolean isDeletion) {
    if (first == null) {
      first = key;
    }
    last = key;
    entries++;
    if (isDeletion) {
      deletions++;
    } else {
      long ending = Run.Endings.of(key);
      lowestEnding = Math.min(lowestEnding, ending);
      highestEnding = Math.max(highestEnding, ending);
    }
    if (block.size() >= blockBytes || entries % MAX_BLOCK_ENTRIES == 0) {
      endBlock();
    }
  }

  private void endBlock() {
    bytes += block.size();
    storage.putBlock(runId, requireNonNull(last), block);
  }

  /** Writes the last block, and describes what was added as a run, unless that is nothing. */
  @Nullable Run finish() {
    if (block.size() > 0) {
      endBlock();
    }
    return first == null
        ? null
        : new Run(
            runId,
            runId,
            first,
            requireNonNull(last),
            new Run.Size(entries, deletions, bytes),
            new Run.Endings(lowestEnding, highestEnding));
  }
}
