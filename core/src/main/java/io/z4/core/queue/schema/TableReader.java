package io.z4.core.queue.schema;

import org.jspecify.annotations.Nullable;

/** Reads tables whose keys sort as unsigned bytes. Callers never change an array they are given. */
public interface TableReader {
  byte @Nullable [] get(Table table, byte[] key);

  /** Visits the keys from {@code from} up to, but not including, {@code to}. */
  void scan(Table table, byte[] from, byte[] to, Visitor visitor);

  /** Sees the rows of a scan. It may read the tables, and must not write them. */
  @FunctionalInterface
  interface Visitor {
    /** Returns whether the scan goes on. */
    boolean visit(byte[] key, byte[] value);
  }
}
