package io.z4.core.queue.schema;

/** The ordered tables that hold the state. {@link Keys} has their layout. The names are stored. */
public enum Table {
  /** One record: the {@link Counters}. */
  META(Layout.ROWS),
  /** A queue's settings and counts, by name. */
  QUEUES(Layout.ROWS),
  /** Tasks by sequence number, but for those that {@link #LOCATORS} points to. */
  TASKS(Layout.SCATTERED_BLOCKS),
  /** The chunks of large bodies. */
  BODIES(Layout.ROWS),
  /** Each tenant's ready tasks that wait for no group, in the order of delivery. */
  ORDER(Layout.BLOCKS),
  /** A queue's ready tasks, by due time. */
  READY(Layout.BLOCKS),
  /** The tasks that version 1 scheduled, by due time. */
  SCHEDULED(Layout.SCATTERED_ROWS),
  /** A queue's tasks that streams hold, by deadline. */
  LEASED(Layout.BLOCKS),
  /** A queue's dead tasks, by due time. */
  DEAD(Layout.BLOCKS),
  /** A queue's tasks that have a time to live and were never delivered, by expiry time. */
  EXPIRING(Layout.SCATTERED_ROWS),
  /** A row for each group that has a head, and one for each task that waits behind it. */
  GROUPS(Layout.SCATTERED_ROWS),
  /** A queue's deduplication keys. */
  DEDUP_KEYS(Layout.SCATTERED_ROWS),
  /** The deduplication keys again, by the time of their push. */
  DEDUP_TIMES(Layout.BLOCKS),
  /** Schedules by name. */
  SCHEDULES(Layout.ROWS),

  // The tables from here on are empty in version 1.

  /** By sequence number, where a task's row is if it is not in {@link #TASKS}. */
  LOCATORS(Layout.RUNS),
  /** The rows of each lane's scheduled tasks, by due time. */
  DUE(Layout.RUNS),
  /** A queue's scheduled tasks that have a tenant or a priority, by due time. */
  DUE_TIMES(Layout.RUNS),
  /** The scheduled tasks that are yet to join a group, by due time. */
  DUE_GROUPS(Layout.RUNS),
  /** A row for each lane: a tenant and a priority that have scheduled tasks. */
  LANES(Layout.SCATTERED_ROWS),
  /** A queue's lanes that have no marker, by when they next have a task that is due. */
  LANE_TIMES(Layout.SCATTERED_ROWS),
  /** A queue's lanes that have a marker, by when they were last looked at. */
  LATE_LANES(Layout.BLOCKS),
  /** A queue's tasks whose leases belong to no stream, by deadline. */
  RECEIVED(Layout.BLOCKS),
  /** A queue's blocked tasks, by due time. */
  BLOCKED(Layout.BLOCKS),
  /** The rows of a queue's tasks that are done and kept, by the time of their end. */
  DONE(Layout.BLOCKS),
  /** The same for cancelled tasks. */
  CANCELLED(Layout.BLOCKS),
  /** A queue's finished tasks, by the time until which they are kept. */
  KEPT(Layout.BLOCKS),
  /** A queue's tasks by their keys. */
  TASK_KEYS(Layout.SCATTERED_ROWS),
  /** A queue's tasks that have joined a group, dead ones too, in the order of their joining. */
  JOINED(Layout.BLOCKS),
  /** The counts and overrides of a queue's named tenants. */
  TENANTS(Layout.SCATTERED_ROWS),
  /** A queue's named tenants that have a deliverable task, in the order of their turns. */
  TURNS(Layout.BLOCKS),
  /** A queue's named tenants whose rate limit needs another look, by that time. */
  TENANT_TIMES(Layout.BLOCKS),
  /** The counts of each stage, by name. */
  STAGES(Layout.SCATTERED_ROWS),
  /** A stage's unfinished members, and the tasks that are blocked on it. */
  STAGE_TASKS(Layout.BLOCKS),
  /** For two stages, how many members of the first are blocked on the second. */
  STAGE_EDGES(Layout.SCATTERED_ROWS),
  /** The stages that have tasks to release or cancel, and then those to forget, by that time. */
  STAGE_TIMES(Layout.BLOCKS);

  /** How a table is used, from which the store picks its layout. It decides no result. */
  public enum Layout {
    /** Few rows, or large ones. */
    ROWS,
    /** Read and written at scattered keys. */
    SCATTERED_ROWS,
    /** Small rows that are mostly read and written side by side, at a few ends. */
    BLOCKS,
    /** Small rows that are mostly written side by side, and looked up anywhere. */
    SCATTERED_BLOCKS,
    /** Very many rows that are written at scattered keys, and mostly read side by side. */
    RUNS
  }

  public final Layout layout;

  Table(Layout layout) {
    this.layout = layout;
  }
}
