package io.z4.core.queue.machine;

import io.z4.core.queue.command.Outcome;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** What the batch that is being applied has done so far. */
final class BatchEffects {
  final long nowMicros;
  final Set<TaskQueue> touched = new LinkedHashSet<>();
  final List<Outcome.LeaseId> endedLeases = new ArrayList<>();
  final List<Outcome.LeaseId> cancelRequests = new ArrayList<>();
  final List<Outcome.EndedTask> endedTasks = new ArrayList<>();

  /** The size of the tasks that it has leased, and of those in {@link #endedTasks}. */
  long leasedBytes;

  long reportedBytes;

  /** How many tasks its pushes and leases have moved in place of a timer that is late. */
  int advanced;

  /** How many blocked tasks its commands have looked at in passing. */
  int settled;

  BatchEffects(long nowMicros) {
    this.nowMicros = nowMicros;
  }
}
