package io.z4.core.queue.machine;

/** How a task counts in its stage. */
enum Standing {
  NONE,
  PENDING,
  DEAD,
  DONE,
  CANCELLED;

  /** Whether the task is unfinished, and so has a row in {@code STAGE_TASKS}. */
  boolean isListed() {
    return this == PENDING || this == DEAD;
  }
}
