package io.z4.core.store;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Some neighbouring entries of a run, which are read where they lie. Immutable.
 *
 * <p>An entry is the length of its value plus one, or 0 for a deletion; its sized key; and its
 * value.
 */
final class RunBlock {
  /** The key of the last entry. */
  final byte[] bound;

  final int entries;
  private final byte[] bytes;

  /** Where each entry, its key and its value start, and then where the last one ends. */
  private final int[] starts;

  @SuppressWarnings("ByteBufferBackingArray") // The buffer wraps a whole array.
  RunBlock(byte[] bound, ByteBuffer stored) {
    this.bound = bound;
    bytes = stored.array();
    int[] found = new int[3 * 64 + 1];
    int count = 0;
    found[0] = stored.position();
    for (ByteReader in = new ByteReader(bytes).skip(found[0]);
        found[count] < stored.limit();
        count += 3) {
      if (count + 3 >= found.length) {
        found = Arrays.copyOf(found, 2 * count + 1);
      }
      int valueBytes = Math.max(0, in.count() - 1);
      int keyBytes = in.count();
      found[count + 1] = bytes.length - in.remaining();
      found[count + 2] = found[count + 1] + keyBytes;
      found[count + 3] = bytes.length - in.skip(keyBytes).skip(valueBytes).remaining();
    }
    starts = found;
    entries = count / 3;
    if (entries == 0 || compare(entries - 1, bound) != 0) {
      throw new MalformedException("a block does not end at its bound");
    }
  }

  static void write(KeyValue entry, ByteWriter out) {
    byte[] value = entry.value();
    out.number(value == null ? 0 : value.length + 1).sized(entry.key());
    if (value != null) {
      out.raw(value);
    }
  }

  void copy(int index, ByteWriter out) {
    out.raw(bytes, starts[3 * index], bytes(index));
  }

  int bytes(int index) {
    return starts[3 * index + 3] - starts[3 * index];
  }

  int heapBytes() {
    return 200 + bound.length + bytes.length + 4 * starts.length;
  }

  boolean isDeletion(int index) {
    return bytes[starts[3 * index]] == 0;
  }

  byte[] key(int index) {
    return Arrays.copyOfRange(bytes, starts[3 * index + 1], starts[3 * index + 2]);
  }

  /** The {@link KeyPrefix} at an offset in a key. */
  long prefix(int index, int offset) {
    return KeyPrefix.at(bytes, starts[3 * index + 1] + offset, starts[3 * index + 2]);
  }

  byte @Nullable [] value(int index) {
    return isDeletion(index)
        ? null
        : Arrays.copyOfRange(bytes, starts[3 * index + 2], starts[3 * index + 3]);
  }

  int compare(int index, byte[] key) {
    return compare(index, key, 0, key.length);
  }

  int compare(int index, RunBlock other, int otherIndex) {
    return compare(
        index, other.bytes, other.starts[3 * otherIndex + 1], other.starts[3 * otherIndex + 2]);
  }

  private int compare(int index, byte[] other, int from, int to) {
    return Arrays.compareUnsigned(
        bytes, starts[3 * index + 1], starts[3 * index + 2], other, from, to);
  }

  /** Returns the index of the first entry at or after a key, which must not be above the bound. */
  int ceiling(byte[] key) {
    int low = 0;
    for (int high = entries - 1; low < high; ) {
      int middle = (low + high) >>> 1;
      if (compare(middle, key) < 0) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }
}
