package io.z4.server.simulation;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.util.HashMap;
import java.util.Map;

/**
 * Checks at each lease that no task with a better claim waits, by priority, group and the order of
 * becoming ready. A task keeps its claim when its lease ends, so this covers redeliveries too. A
 * nack or a redrive gives a task a new place, and from then on only its priority and group count.
 */
final class OrderAudit {
  /** What decides a task's place. */
  private static final class Place {
    final Task pushed;
    final long dueMicros;

    /** The latest time that the log had carried by the push, since clocks may jump back. */
    final long latestStampMicros;

    /**
     * Whether it was pushed in version 1, while more was overdue than the pushes of one entry may
     * deal with.
     */
    final boolean pushedIntoBacklog;

    boolean scheduled;
    boolean wasLeased;
    boolean moved;

    Place(Task pushed, long latestStampMicros, boolean pushedIntoBacklog) {
      this.pushed = pushed;
      this.latestStampMicros = latestStampMicros;
      this.pushedIntoBacklog = pushedIntoBacklog;
      dueMicros = Ledger.dueMicros(pushed);
    }

    boolean wasReadyAtOnce() {
      return dueMicros < Micros.of(pushed.createdAt());
    }

    /** Whether this task certainly became ready before the other. */
    boolean precedes(Place other) {
      boolean pushedFirst = pushed.id().sequence() < other.pushed.id().sequence();
      if (other.wasReadyAtOnce()) {
        return pushedFirst && (wasReadyAtOnce() || dueMicros < Micros.of(other.pushed.createdAt()));
      } else if (pushedFirst) {
        return wasReadyAtOnce() || dueMicros <= other.dueMicros;
      }
      return latestStampMicros <= other.dueMicros && dueMicros < other.dueMicros;
    }
  }

  private final World world;
  private final Ledger ledger;
  private final Map<TaskId, Place> places = new HashMap<>();

  OrderAudit(World world) {
    this.world = world;
    ledger = world.ledger;
  }

  /** The leases come last in an entry, so the state after it shows what they have left waiting. */
  void applied(Ledger.Change change, int version) {
    boolean backlog = version == 1 && overdue(change) > world.tuning.rules().maxAdvancedByPushes();
    for (Task task : change.pushed()) {
      places.put(task.id(), new Place(task, ledger.latestStampMicros, backlog));
    }
    change.effective(Command.Nack.class).forEach(nack -> places.get(nack.id()).moved = true);
    for (Outcome.LeaseId ended : change.endedLeases()) {
      Place place = places.get(ended.id());
      place.moved |= change.sweeps(place.pushed.queue(), true);
    }
    change.gone().forEach(task -> places.remove(task.id()));
    for (Outcome.Touched touched : change.outcome().touched()) {
      for (Task task : ledger.tasks(touched.queue().name())) {
        Place place = places.get(task.id());
        place.scheduled = task.state() == TaskState.SCHEDULED;
        place.moved |= task.state() == TaskState.DEAD;
      }
    }
    change.leased().forEach(this::checkLease);
  }

  /** Counts the tasks and leases whose time had passed when an entry began. */
  private long overdue(Ledger.Change change) {
    long stamp = change.stampMicros();
    return places.values().stream()
            .filter(place -> place.scheduled && place.dueMicros < stamp)
            .count()
        + change.endedLeases().stream()
            .filter(ended -> ledger.leases.get(ended.lease()).hasRunOut(stamp))
            .count();
  }

  private void checkLease(Task task) {
    Place place = places.get(task.id());
    Lease lease = ledger.leases.get(task.lease());
    for (Task other : ledger.tasks(task.queue())) {
      if (other.id().equals(task.id()) || other.state() == TaskState.DEAD) {
        continue;
      }
      boolean leasedBefore = other.state() == TaskState.LEASED && other.lease() < task.lease();
      Place rival = places.get(other.id());
      if (sameGroup(task, other)) {
        if (rival.wasLeased || (!place.wasLeased && rival.precedes(place))) {
          overtook(place, rival);
        }
      } else if (goesFirst(other, task)) {
        if (!leasedBefore) {
          overtook(place, rival);
        } else if (ledger.leases.get(other.lease()).leadership == lease.leadership) {
          lease.ahead.add(ledger.leases.get(other.lease()));
        }
      }
    }
    place.wasLeased = true;
  }

  private boolean goesFirst(Task other, Task task) {
    Place rival = places.get(other.id());
    Place place = places.get(task.id());
    int lead = priority(other) - priority(task);
    boolean earlier = !rival.moved && !place.moved && rival.precedes(place);
    boolean outranks = lead > 0 && other.state() != TaskState.SCHEDULED;
    return (outranks || (lead >= 0 && earlier)) && headsItsGroup(other);
  }

  private boolean headsItsGroup(Task task) {
    return places.get(task.id()).wasLeased
        || task.options().groupKey().isEmpty()
        || ledger.tasks(task.queue()).stream().filter(each -> sameGroup(task, each)).count() == 1;
  }

  /** Returns the priority that the producer has asked for. */
  private static int priority(Task task) {
    return Integer.parseInt(task.body().metadata().getOrDefault(Producers.PRIORITY_KEY, "0"));
  }

  private static boolean sameGroup(Task one, Task other) {
    String group = one.options().groupKey();
    return !group.isEmpty() && group.equals(other.options().groupKey());
  }

  private void overtook(Place place, Place rival) {
    // Version 1 keeps this fault of release 1.
    if (!(place.pushedIntoBacklog && place.wasReadyAtOnce() && !rival.wasReadyAtOnce())) {
      world.violate(Ledger.content(place.pushed) + " overtook " + Ledger.content(rival.pushed));
    }
  }
}
