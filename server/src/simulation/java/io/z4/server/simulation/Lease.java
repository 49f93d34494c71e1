package io.z4.server.simulation;

import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Task;
import java.util.ArrayList;
import java.util.List;

/** What the log and the streams have shown of one lease. */
final class Lease {
  /** The task as it was granted. */
  final Task task;

  /** Counts the take-overs before the grant. */
  final long leadership;

  final long grantedMillis;

  /** The leases of the tasks that must reach a consumer before this one does. */
  final List<Lease> ahead = new ArrayList<>();

  long deadlineMicros;

  /** When it ends because the leader has changed, unless it is extended first. */
  long orphanDeadlineMicros = Micros.NEVER;

  boolean delivered;
  boolean ended;

  /** Whether a stream has half-closed while it held the lease. */
  boolean halfClosed;

  /** Whether a stream has been cancelled while it held the lease. */
  boolean cancelled;

  Lease(Task task, long leadership, long grantedMillis, long deadlineMicros) {
    this.task = task;
    this.leadership = leadership;
    this.grantedMillis = grantedMillis;
    this.deadlineMicros = deadlineMicros;
  }

  boolean hasRunOut(long nowMicros) {
    return Math.min(deadlineMicros, orphanDeadlineMicros) < nowMicros;
  }

  @Override
  public String toString() {
    return "lease " + task.lease() + " of " + Ledger.content(task);
  }
}
