package io.z4.core.queue.command;

import java.util.List;

/**
 * What can be done to a schedule. The leader works out all times, so replicas need no zone data.
 */
public sealed interface ScheduleChange {
  /**
   * Creates or replaces it. If its timing stays the same, so does its next firing. A pause stays.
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

  record RunNow() implements ScheduleChange {}

  record Delete() implements ScheduleChange {}
}
