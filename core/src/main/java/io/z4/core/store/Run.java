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
 */
@SuppressWarnings("ArrayRecordComponent")
record Run(long id, long edition, byte[] first, byte[] last, Size size) {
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
        new Size(in.number(), in.number(), in.number()));
  }

  void write(ByteWriter out) {
    out.number(id).number(edition).sized(first).sized(last);
    out.number(size.entries).number(size.deletions).number(size.bytes);
  }

  boolean endsBefore(byte[] key) {
    return Arrays.compareUnsigned(last, key) < 0;
  }

  boolean startsAfter(byte[] key) {
    return Arrays.compareUnsigned(first, key) > 0;
  }
}
