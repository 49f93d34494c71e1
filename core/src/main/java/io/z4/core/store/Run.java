package io.z4.core.store;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.util.Arrays;

/**
 * Describes one sorted run of a {@link RunTree}. Its entries are rows and deletions.
 *
 * @param id begins the Xodus key of each of its blocks
 * @param edition is new whenever a block is rewritten, so that no cache serves the old one
 * @param first no entry is below this key. What the first block holds below it does not count.
 * @param last no entry is above this key
 * @param endings covers its rows, but not its deletions
 */
@SuppressWarnings("ArrayRecordComponent")
record Run(long id, long edition, byte[] first, byte[] last, Size size, Endings endings) {
  /**
   * The range of the last six bytes of some keys. Keys tend to end in a sequence number, and a run
   * holds the writes of one period, so this spares a lookup nearly all runs.
   */
  record Endings(long lowest, long highest) {
    static long of(byte[] key) {
      return (KeyPrefix.at(key, Math.max(0, key.length - 6), key.length) ^ Long.MIN_VALUE) >>> 16;
    }

    Endings plus(Endings other) {
      return new Endings(Math.min(lowest, other.lowest), Math.max(highest, other.highest));
    }
  }

  /** A count of entries, of the deletions among them, and of their bytes. */
  record Size(long entries, long deletions, long bytes) {
    static final Size NONE = new Size(0, 0, 0);

    Size plus(Size other) {
      return new Size(entries + other.entries, deletions + other.deletions, bytes + other.bytes);
    }

    Size minus(Size other) {
      return new Size(entries - other.entries, deletions - other.deletions, bytes - other.bytes);
    }
  }

  static Run read(ByteReader in) {
    return new Run(
        in.number(),
        in.number(),
        in.sized(),
        in.sized(),
        new Size(in.number(), in.number(), in.number()),
        new Endings(in.number(), in.number()));
  }

  void write(ByteWriter out) {
    out.number(id).number(edition).sized(first).sized(last);
    out.number(size.entries).number(size.deletions).number(size.bytes);
    out.number(endings.lowest).number(endings.highest);
  }

  /** This run, extended by later keys. */
  Run plus(Run added) {
    return new Run(
        id, edition, first, added.last, size.plus(added.size), endings.plus(added.endings));
  }

  Run without(Size removed, long newEdition, byte[] newFirst) {
    return new Run(id, newEdition, newFirst, last, size.minus(removed), endings);
  }

  boolean mayHold(byte[] key) {
    long ending = Endings.of(key);
    return (size.deletions > 0 || (endings.lowest <= ending && ending <= endings.highest))
        && !startsAfter(key)
        && !endsBefore(key);
  }

  boolean endsBefore(byte[] key) {
    return Arrays.compareUnsigned(last, key) < 0;
  }

  boolean startsAfter(byte[] key) {
    return Arrays.compareUnsigned(first, key) > 0;
  }
}
