package io.z4.core.queue.schema;

import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Reads tables whose keys sort as unsigned bytes. Callers never change an array they are given. */
public interface TableReader {
  byte @Nullable [] get(Table table, byte[] key);

  /** Visits the keys from {@code from} up to, but not including, {@code to}. */
  void scan(Table table, byte[] from, byte[] to, Visitor visitor);

  /** Visits every row of a table, and returns how many there are. */
  default long forEachRow(Table table, BiConsumer<byte[], byte[]> visitor) {
    long[] rows = {0};
    scan(
        table,
        Keys.first(),
        Keys.end(),
        (key, value) -> {
          visitor.accept(key, value);
          rows[0]++;
          return true;
        });
    return rows[0];
  }

  /** Receives the rows of a scan. A visitor may read the tables, but must not write them. */
  @FunctionalInterface
  interface Visitor {
    /** Returns whether the scan goes on. */
    boolean visit(byte[] key, byte[] value);
  }
}
