package io.z4.server.simulation;

/** The queues of a run. Each has the name of its constant. */
enum SimQueue {
  /** Has no options, so the checker of the history can judge its order. */
  PLAIN,
  /** Has priorities, groups and set times. */
  GROUPED,
  /** Has priorities and a limit on attempts, and is redriven and purged. */
  MORTAL,
  /** Is filled by a schedule. */
  TICKS
}
