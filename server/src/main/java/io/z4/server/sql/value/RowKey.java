package io.z4.server.sql.value;

import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Several {@link Values#key}s as one. It is comparable, so that a hash table stays quick on keys
 * that collide.
 */
public final class RowKey implements Comparable<RowKey> {
  private final @Nullable Object[] keys;

  public RowKey(@Nullable Object[] keys) {
    this.keys = keys;
  }

  /** Orders rows by the keys from index {@code first} on, one for each entry of the list. */
  public static Comparator<@Nullable Object[]> order(int first, List<Boolean> descending) {
    return (a, b) -> {
      for (int i = 0; i < descending.size(); i++) {
        int order = Values.compareKeys(a[first + i], b[first + i]);
        if (order != 0) {
          return descending.get(i) ? -order : order;
        }
      }
      return 0;
    };
  }

  /** Returns the array itself, not a copy. */
  public @Nullable Object[] keys() {
    return keys;
  }

  public long heapBytes() {
    return 16 + Values.rowBytes(keys);
  }

  @Override
  public int compareTo(RowKey other) {
    return Arrays.compare(keys, other.keys, Values::compareKeys);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof RowKey row && Arrays.equals(keys, row.keys);
  }

  @Override
  public int hashCode() {
    return Arrays.hashCode(keys);
  }
}
