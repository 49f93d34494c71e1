package io.z4.core.store;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Writes in the order of their keys, in a list of short arrays. Most keys are near the last one
 * that was used, and for those this is several times as fast as a balanced tree.
 */
final class SortedWrites {
  private static final int CHUNK_WRITES = 64;

  /** It holds the first 24 bytes of its key as numbers, which decide nearly every comparison. */
  static final class Write implements Comparable<Write> {
    final byte[] key;
    private final long first;
    private final long second;
    private final long third;

    /** The new value, or null for a deletion. */
    byte @Nullable [] value;

    /** Whether the key is known not to be stored, so that deleting it leaves no trace. */
    boolean neverStored;

    Write(byte[] key) {
      this.key = key;
      first = KeyPrefix.at(key, 0, key.length);
      second = KeyPrefix.at(key, 8, key.length);
      third = KeyPrefix.at(key, 16, key.length);
    }

    @Override
    public int compareTo(Write other) {
      if (first != other.first) {
        return first < other.first ? -1 : 1;
      } else if (second != other.second) {
        return second < other.second ? -1 : 1;
      } else if (third != other.third) {
        return third < other.third ? -1 : 1;
      }
      return key.length <= 24 && other.key.length <= 24
          ? key.length - other.key.length
          : Arrays.compareUnsigned(key, other.key);
    }
  }

  /** Only the sole chunk may be empty. */
  private final List<List<Write>> chunks = new ArrayList<>();

  /** Where the last search ended. */
  private int chunkIndex;

  private int index;

  SortedWrites() {
    clear();
  }

  void clear() {
    chunks.clear();
    chunks.add(new ArrayList<>());
    chunkIndex = 0;
  }

  /** Returns the write with the same key. It also sets the place for the two methods below. */
  @Nullable Write find(Write sought) {
    if (!isInChunk(sought, chunkIndex)) {
      int low = 0;
      for (int high = chunks.size() - 1; low < high; ) {
        int middle = (low + high + 1) >>> 1;
        if (startsAfter(middle, sought)) {
          high = middle - 1;
        } else {
          low = middle;
        }
      }
      chunkIndex = low;
    }
    List<Write> chunk = chunks.get(chunkIndex);
    index = 0;
    for (int end = chunk.size(); index < end; ) {
      int middle = (index + end) >>> 1;
      int order = chunk.get(middle).compareTo(sought);
      if (order == 0) {
        index = middle;
        return chunk.get(middle);
      } else if (order < 0) {
        index = middle + 1;
      } else {
        end = middle;
      }
    }
    return null;
  }

  private boolean isInChunk(Write write, int chunk) {
    return (chunk == 0 || !startsAfter(chunk, write))
        && (chunk == chunks.size() - 1 || startsAfter(chunk + 1, write));
  }

  private boolean startsAfter(int chunk, Write write) {
    return chunks.get(chunk).get(0).compareTo(write) > 0;
  }

  /** Adds the write for which {@link #find} has just returned null. */
  void addSought(Write write) {
    List<Write> chunk = chunks.get(chunkIndex);
    chunk.add(index, write);
    if (chunk.size() == CHUNK_WRITES) {
      List<Write> upperHalf = chunk.subList(CHUNK_WRITES / 2, CHUNK_WRITES);
      List<Write> next = new ArrayList<>(CHUNK_WRITES);
      next.addAll(upperHalf);
      upperHalf.clear();
      chunks.add(chunkIndex + 1, next);
      chunkIndex += index < CHUNK_WRITES / 2 ? 0 : 1;
    }
  }

  /** Removes the write that {@link #find} has just returned. */
  void removeFound() {
    List<Write> chunk = chunks.get(chunkIndex);
    chunk.remove(index);
    if (chunk.isEmpty() && chunks.size() > 1) {
      chunks.remove(chunkIndex);
      chunkIndex = Math.min(chunkIndex, chunks.size() - 1);
    }
  }

  Cursor from(byte[] key) {
    find(new Write(key));
    return new Cursor(chunkIndex, index);
  }

  /** Passes over the writes, which must not be added to or removed meanwhile. */
  final class Cursor {
    private int chunk;
    private int position;

    private Cursor(int chunk, int position) {
      this.chunk = chunk;
      this.position = position;
    }

    @Nullable Write next() {
      if (position == chunks.get(chunk).size()) {
        if (chunk == chunks.size() - 1) {
          return null;
        }
        chunk++;
        position = 0;
      }
      return chunks.get(chunk).get(position++);
    }
  }
}
