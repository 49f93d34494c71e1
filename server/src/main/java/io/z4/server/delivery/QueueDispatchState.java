package io.z4.server.delivery;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What the leader keeps for one queue: its consumers, whose turn it is, and its timer. */
final class QueueDispatchState {
  private static final int MAX_TASKS_PER_LEASE = 1024;
  private static final int BYTES_PER_CONSUMER = 512 * 1024;

  final String queue;
  final Set<Subscription> subscriptions = new HashSet<>();

  /** Those that may have a free slot, with the one whose turn it is first. */
  private final Set<Subscription> turns = new LinkedHashSet<>();

  /** False while only consumers know of the queue. */
  boolean exists;

  /** How many tasks could be leased, as of the last applied entry. */
  long ready;

  long maxInFlight = Setting.MAX_IN_FLIGHT.in(Map.of());

  /** Changed only by {@link DueTimer}, which sorts by it. */
  long wakeMicros = Micros.NEVER;

  /** Tasks that the commands since the last lease command may make ready. */
  long expected;

  /** Tasks that the lease commands in flight ask for. */
  long requested;

  private long leaseCommands;
  private long answeredCommands;

  /** The last lease command that was in flight when a task found no consumer. */
  private long lastRefusedCommand;

  QueueDispatchState(String queue) {
    this.queue = queue;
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

  /** Asks for as many tasks as there may be and the consumers have room for; null if none. */
  Command.@Nullable Lease plan(long maxTasks) {
    long wanted =
        Math.min(
            Math.max(0, ready - requested) + expected, Math.min(maxTasks, MAX_TASKS_PER_LEASE));
    expected = 0;
    long slots = -requested;
    int consumers = 0;
    for (Iterator<Subscription> each = turns.iterator();
        each.hasNext() && (slots < wanted || consumers < wanted); ) {
      Subscription subscription = each.next();
      if (subscription.freeSlots() > 0 && subscription.outlet.hasRoom()) {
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
    return new Command.Lease(queue, tasks, Math.min(consumers, 8) * BYTES_PER_CONSUMER);
  }

  /**
   * The consumer for the next task of the oldest lease command in flight, or null. One that has run
   * out of room since that command was planned still takes its share. Once a task has to go back,
   * so do those of all commands in flight, or they would overtake it.
   */
  @Nullable Subscription next() {
    if (answeredCommands < lastRefusedCommand) {
      return null;
    }
    while (!turns.isEmpty()) {
      Subscription first = turns.iterator().next();
      turns.remove(first);
      if (first.freeSlots() > 0 && (first.countedIn > answeredCommands || first.outlet.hasRoom())) {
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
