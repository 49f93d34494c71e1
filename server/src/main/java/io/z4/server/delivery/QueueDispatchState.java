package io.z4.server.delivery;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What the leader keeps for one queue: its consumers, whose turn it is, and its timer. Plain
 * streams share lease commands, whose tasks are dealt out to them in turn. Every other consumer has
 * its own terms, and so its own commands.
 */
final class QueueDispatchState {
  private static final int BYTES_PER_CONSUMER = 512 * 1024;

  final String name;
  final Set<Subscription> subscriptions = new LinkedHashSet<>();

  /** The plain streams that may have a free slot. The first has its turn next. */
  private final Set<Subscription> sharedTurns = new LinkedHashSet<>();

  /** The same for the other consumers. */
  final Set<Subscription> ownTurns = new LinkedHashSet<>();

  /** This is false while only consumers know of the queue. */
  boolean exists;

  /** How many tasks could be leased, as of the last applied entry. */
  long ready;

  /** How many finished tasks it keeps, as of the same entry. */
  long kept;

  /** While a burst of due tasks is being made ready, the time that this has reached. */
  long burstMicros = Micros.NEVER;

  private long scheduled;

  long maxInFlight = Setting.MAX_IN_FLIGHT.in(Map.of());

  /** Only {@link DueTimer} changes this, because it sorts by it. */
  long wakeMicros = Micros.NEVER;

  /** How many tasks the commands since the last lease command may make ready. */
  long expected;

  /** How many tasks the shared commands in flight ask for. */
  long requested;

  /** How many tasks the other commands in flight are expected to take. */
  long promised;

  /**
   * How many tasks, or commands, have found no consumer and are not back yet. No lease is planned
   * meanwhile: it could enter the log while their releases still wait for room in an entry, and
   * overtake them.
   */
  int returning;

  /** A consumer of several queues begins with the one that has the lowest number here. */
  long lastTurn;

  /** The size of the last task that a consumer's own command took. */
  int taskBytes;

  /** The part of a task that the plain streams are owed. */
  private double sharedCredit;

  private long leaseCommands;
  private long answeredCommands;

  /** The last lease command that was in flight when a task found no consumer. */
  private long lastRefusedCommand;

  QueueDispatchState(String name) {
    this.name = name;
  }

  void update(QueueStatus status, long dueMicros, long nowMicros) {
    boolean inBurst =
        dueMicros < nowMicros
            && status.scheduled() > 0
            && (burstMicros != Micros.NEVER || status.scheduled() < scheduled);
    burstMicros = inBurst ? dueMicros : Micros.NEVER;
    scheduled = status.scheduled();
    exists = status.exists();
    ready = status.deliverable();
    kept = status.done() + status.cancelled();
  }

  void offerTurn(Subscription subscription) {
    if (subscriptions.contains(subscription)) {
      (subscription.isPlain ? sharedTurns : ownTurns).add(subscription);
    }
  }

  void remove(Subscription subscription) {
    subscriptions.remove(subscription);
    sharedTurns.remove(subscription);
    ownTurns.remove(subscription);
  }

  boolean mayDeliver() {
    return !(sharedTurns.isEmpty() && ownTurns.isEmpty()) && unclaimed() > 0;
  }

  /** How many tasks may be ready that no command in flight is to take. */
  long unclaimed() {
    return returning > 0 ? 0 : Math.max(0, ready - requested - promised) + expected;
  }

  /** Returns one consumer's part of the unclaimed tasks, rounded up. */
  long fairShare() {
    return -Math.floorDiv(-unclaimed(), Math.max(1, sharedTurns.size() + ownTurns.size()));
  }

  /** Returns the plain streams' part of the unclaimed tasks. The fractions add up over time. */
  long takeSharedPart() {
    if (ownTurns.isEmpty()) {
      return unclaimed();
    }
    sharedCredit +=
        (double) unclaimed() * sharedTurns.size() / (sharedTurns.size() + ownTurns.size());
    long part = (long) sharedCredit;
    sharedCredit -= (double) part;
    return part;
  }

  void promise(long tasks) {
    claim(tasks);
    promised += tasks;
  }

  private void claim(long tasks) {
    expected = Math.min(expected, unclaimed() - tasks);
  }

  /**
   * Asks for as many tasks as may be ready and the plain streams have room for. Returns null for
   * none.
   */
  Command.@Nullable Lease planShared(long maxTasks) {
    long wanted = Math.min(unclaimed(), maxTasks);
    long slots = -requested;
    int consumers = 0;
    for (Iterator<Subscription> each = sharedTurns.iterator();
        wanted > 0 && each.hasNext() && (slots < wanted || consumers < wanted); ) {
      Subscription subscription = each.next();
      if (subscription.freeSlots() > 0 && subscription.hasRoom()) {
        slots += subscription.freeSlots();
        consumers++;
        subscription.countedIn = leaseCommands + 1;
      } else if (subscription.countedIn <= answeredCommands) {
        each.remove();
      }
    }
    int tasks = (int) Math.min(wanted, slots);
    if (tasks <= 0) {
      return null;
    }
    leaseCommands++;
    claim(tasks);
    requested += tasks;
    return new Command.Lease(name, tasks, Math.min(consumers, 8) * BYTES_PER_CONSUMER);
  }

  /**
   * Returns the consumer for the next task of the oldest shared command in flight, or null. A
   * consumer that has run out of room since that command was planned still takes its share. Once a
   * task has to go back, so do the tasks of all commands in flight, because they would overtake it.
   */
  @Nullable Subscription next() {
    if (answeredCommands < lastRefusedCommand) {
      return null;
    }
    while (!sharedTurns.isEmpty()) {
      Subscription first = sharedTurns.iterator().next();
      sharedTurns.remove(first);
      if (first.freeSlots() > 0 && (first.countedIn > answeredCommands || first.hasRoom())) {
        sharedTurns.add(first);
        return first;
      }
    }
    lastRefusedCommand = leaseCommands;
    return null;
  }

  void answered(Command.Lease lease) {
    requested -= lease.maxTasks();
    answeredCommands++;
  }
}
