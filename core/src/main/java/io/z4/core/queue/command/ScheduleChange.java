package io.z4.core.queue.command;

import java.util.List;

/** A change to a schedule. The leader computes all times, so replicas need no time zone data. */
public sealed interface ScheduleChange {
  /**
   * Creates or replaces the schedule. Unchanged timing keeps the next firing, and a paused schedule
   * stays paused.
   */
  record Put(Schedule.Rule rule, Command.Push template, boolean paused, long nextMicros)
      implements ScheduleChange {}

  record Pause(boolean paused) implements ScheduleChange {}

  /**
   * Pushes a task for each time, if the schedule is still at this revision.
   *
   * @param nextMicros the firing after these
   */
  record Fire(long revision, List<Long> times, long nextMicros) implements ScheduleChange {}

  /** Pushes the task now. A deduplication key needs version 2. */
  record RunNow(String dedupKey) implements ScheduleChange {
    public RunNow() {
      this("");
    }
  }

  record Delete() implements ScheduleChange {}
}
