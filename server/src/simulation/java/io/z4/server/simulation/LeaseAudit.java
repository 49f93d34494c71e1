package io.z4.server.simulation;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskState;

/** Checks that each lease ends for a reason, and that its attempt counts as that reason says. */
final class LeaseAudit {
  private final World world;
  private final Ledger ledger;
  private long takeOvers;

  LeaseAudit(World world) {
    this.world = world;
    ledger = world.ledger;
  }

  void applied(Ledger.Change change) {
    long stamp = change.stampMicros();
    for (Command.TakeOver takeOver : change.effective(Command.TakeOver.class)) {
      takeOvers++;
      ledger.leases.values().stream()
          .filter(lease -> !lease.ended)
          .forEach(lease -> lease.orphanDeadlineMicros = stamp + takeOver.graceMicros());
    }
    for (Command.Extend extend : change.effective(Command.Extend.class)) {
      Lease lease = ledger.leases.get(extend.lease());
      lease.deadlineMicros = stamp + extend.micros();
      lease.orphanDeadlineMicros = Micros.NEVER;
    }
    long deadline = stamp + world.tuning.leaseSeconds() * 1_000_000;
    for (Task task : change.leased()) {
      ledger.leases.put(task.lease(), new Lease(task, takeOvers, world.nowMillis(), deadline));
      if (Ledger.dueMicros(task) >= ledger.latestStampMicros) {
        world.violate(Ledger.content(task) + " was leased early");
      }
    }
    for (Outcome.LeaseId ended : change.endedLeases()) {
      end(ledger.leases.get(ended.lease()), change);
    }
  }

  private void end(Lease lease, Ledger.Change change) {
    lease.ended = true;
    Task task = ledger.current(lease.task);
    boolean nacked =
        change.effective(Command.Nack.class).stream()
            .anyMatch(nack -> nack.lease() == lease.task.lease());
    // A redrive in the same entry may have reset the count of attempts.
    if (task == null || nacked || change.sweeps(task.queue(), true)) {
      return;
    }
    int attempts = task.attempt() - (task.state() == TaskState.LEASED ? 1 : 0);
    if (attempts < lease.task.attempt()) {
      if (lease.delivered && !lease.halfClosed) {
        world.violate(lease + " counted no attempt, though its stream did not half-close");
      }
    } else if (!lease.cancelled && !lease.hasRunOut(change.stampMicros())) {
      world.violate(lease + " counted an attempt, though it was neither cancelled nor over");
    }
  }
}
