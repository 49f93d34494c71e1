package io.z4.server.delivery;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What the leader keeps for one queue: its consumers, whose turn it is, and its timer. */
final class QueueDispatchState {

  private static final int BYTES_PER_CONSUMER = 512 * 1024;

  final String name;
  final Set<Subscription> subscriptions = new LinkedHashSet<>();

  /** The consumers that may have a free slot. The first has its turn next. */
  private final Set<Subscription> turns = new LinkedHashSet<>();

  /** This is false while only consumers know of the queue. */
  boolean exists;

  /** How many tasks could be leased, as of the last applied entry. */
  long ready;

  long maxInFlight = Setting.MAX_IN_FLIGHT.in(Map.of());

  /** Only {@link DueTimer} changes this, because it sorts by it. */
  long wakeMicros = Micros.NEVER;

  /** How many tasks the commands since the last lease command may make ready. */
  long expected;

  /** How many tasks the lease commands in flight ask for. */
  long requested;

  /**
   * How many tasks have found no consumer and are not back yet. No lease is planned meanwhile: it
   * could enter the log while their releases still wait for room in an entry, and overtake them.
   */
  int returning;

  private long leaseCommands;
  private long answeredCommands;

  /** The last lease command that was in flight when a task found no consumer. */
  private long lastRefusedCommand;

  QueueDispatchState(String name) {
    this.name = name;
  }

  void offerTurn(Subscription subscription) {
    if (subscriptions.contains(subscription)) {
      turns.add(subscription);
    }
  }

  void remove(Subscription subscription) {
    subscriptions.remove(subscription);
    turns.remove(subscription);
  }

  boolean mayDeliver() {
    return !turns.isEmpty() && (expected > 0 || ready > requested);
  }

  /**
   * Asks for as many tasks as may be ready and the consumers have room for. Returns null for none.
   */
  Command.@Nullable Lease plan(long maxTasks) {
    if (returning > 0) {
      return null;
    }
    long wanted = Math.min(Math.max(0, ready - requested) + expected, maxTasks);
    expected = 0;
    long slots = -requested;
    int consumers = 0;
    for (Iterator<Subscription> each = turns.iterator();
        each.hasNext() && (slots < wanted || consumers < wanted); ) {
      Subscription subscription = each.next();
      if (subscription.freeSlots() > 0 && subscription.sink.hasRoom()) {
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
    requested += tasks;
    return new Command.Lease(name, tasks, Math.min(consumers, 8) * BYTES_PER_CONSUMER);
  }

  /**
   * Returns the consumer for the next task of the oldest lease command in flight, or null. A
   * consumer that has run out of room since that command was planned still takes its share. Once a
   * task has to go back, so do the tasks of all commands in flight, because they would overtake it.
   */
  @Nullable Subscription next() {
    if (answeredCommands < lastRefusedCommand) {
      return null;
    }
    while (!turns.isEmpty()) {
      Subscription first = turns.iterator().next();
      turns.remove(first);
      if (first.freeSlots() > 0 && (first.countedIn > answeredCommands || first.sink.hasRoom())) {
        turns.add(first);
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
