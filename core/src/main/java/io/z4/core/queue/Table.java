package io.z4.core.queue;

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
  /** A queue's ready tasks, in the order of delivery. */
  ORDER,
  /** A queue's ready tasks, by due time. */
  READY,
  /** A queue's scheduled tasks, by due time. The only table whose keys arrive in no order. */
  SCHEDULED,
  /** A queue's leased tasks, by deadline. */
  LEASED
}
