package io.z4.core.queue.schema;

/** Writable tables. Reads see every earlier write. Arrays that are handed in are not copied. */
public interface Tables extends TableReader {
  /**
   * Adds a key that the caller knows to be absent. If the key is deleted before the next flush, the
   * store then need not write anything.
   */
  void insert(Table table, byte[] key, byte[] value);

  /** Adds a row, or replaces its value. */
  void put(Table table, byte[] key, byte[] value);

  void delete(Table table, byte[] key);
}
