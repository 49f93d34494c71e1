package io.z4.core.queue.schema;

/**
 * A row that changes with nearly every task, and so is kept decoded and written only now and then.
 */
public interface CachedRow {
  byte[] encode();

  /** Whether nothing is left to remember, so that the row is deleted. */
  boolean isEmpty();
}
