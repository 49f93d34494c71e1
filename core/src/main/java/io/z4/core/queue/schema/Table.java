package io.z4.core.queue.schema;

import io.z4.core.queue.model.TaskState;

/** The ordered tables that hold the state. {@link Keys} has their layout. The names are stored. */
public enum Table {
  /** One record: the {@link Counters}. */
  META,
  /** A queue's settings and counts, by name. */
  QUEUES,
  /** Tasks by sequence number, each with its body if that is small. */
  TASKS,
  /** The chunks of large bodies. */
  BODIES,
  /** A queue's ready tasks that wait for no group, in the order of delivery. */
  ORDER,
  /** A queue's ready tasks, by due time. */
  READY,
  /** A queue's scheduled tasks, by due time. */
  SCHEDULED,
  /** A queue's leased tasks, by deadline. */
  LEASED,
  /** A queue's dead tasks, by due time. */
  DEAD,
  /** A queue's tasks that have a time to live and were never delivered, by expiry time. */
  EXPIRING,
  /** A row for each group that has a head, and one for each task that waits behind it. */
  GROUPS,
  /** A queue's deduplication keys. */
  DEDUP_KEYS,
  /** The deduplication keys again, by the time of their push. */
  DEDUP_TIMES,
  /** Schedules by name. */
  SCHEDULES;

  /** The index that has a timed key for each task in a state. */
  public static Table indexOf(TaskState state) {
    return switch (state) {
      case READY -> READY;
      case SCHEDULED -> SCHEDULED;
      case LEASED -> LEASED;
      case DEAD -> DEAD;
    };
  }

  /** Whether rows are small and mostly written side by side, so that they suit blocks. */
  public boolean isWrittenInRuns() {
    return this == TASKS
        || this == ORDER
        || this == READY
        || this == LEASED
        || this == DEAD
        || this == DEDUP_TIMES;
  }

  /** Whether the table is read and written at scattered keys, and not only at a few ends. */
  public boolean isScattered() {
    return this == TASKS
        || this == SCHEDULED
        || this == EXPIRING
        || this == GROUPS
        || this == DEDUP_KEYS;
  }
}
