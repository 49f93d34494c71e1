package io.z4.core.queue.schema;

import io.z4.core.codec.MalformedException;
import io.z4.core.queue.model.TaskId;

/**
 * Keeps the leases of a restored cluster apart from those of its relatives. They hold the same
 * tasks in the same order, so with the same numbers a nack from one would count in another.
 */
public final class LeaseNumbers {
  /** More than the cluster of the backup can have granted since. */
  private static final long MIN_GAP = 1L << 40;

  /** As much chance as in a {@link TaskId}, for clusters that are restored from one backup. */
  private static final long RANDOM_MASK = (1L << 48) - 1;

  private static final long MAX_NUMBER = 1L << 62;

  private LeaseNumbers() {}

  /** Moves the next number far ahead. No {@code QueueMachine} may be using the tables. */
  public static void skipAhead(Tables tables, long random) {
    Counters counters = Counters.load(tables);
    if (counters.lastLease < 0 || counters.lastLease > MAX_NUMBER) {
      throw new MalformedException("the lease numbers are used up");
    }
    counters.lastLease += MIN_GAP + (random & RANDOM_MASK);
    counters.save(tables);
  }
}
