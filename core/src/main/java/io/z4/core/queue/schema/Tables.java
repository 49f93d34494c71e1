package io.z4.core.queue.schema;

/** Writable tables. Reads see every earlier write. Arrays that are handed in are not copied. */
public interface Tables extends TableReader {
  /** Adds a key that is absent. Knowing so, a store can forget one that is deleted soon after. */
  void insert(Table table, byte[] key, byte[] value);

  /** Adds or replaces. */
  void put(Table table, byte[] key, byte[] value);

  void delete(Table table, byte[] key);
}
