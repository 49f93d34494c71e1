package io.z4.server.delivery;

import io.z4.core.queue.command.Command;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import org.jspecify.annotations.Nullable;

/**
 * The pushes that wait for an entry, in fair shares. A push's turn is its cost, added to its
 * producer's previous turn or to the present, whichever is later. The earliest turn goes first. So
 * producers get equal shares of the work, and a small push goes ahead of large ones.
 */
final class PushTurns {
  /** Storing this many bytes takes about as long as storing one small task. */
  private static final int BYTES_PER_COST = 2048;

  private record Waiting(
      double turn, long arrival, int cost, int bytes, CommandQueue.Pending push) {}

  private final PriorityQueue<Waiting> waiting = new PriorityQueue<>(PushTurns::compareTurns);
  private double present;
  private long arrivals;
  private long waitingBytes;

  private static int compareTurns(Waiting a, Waiting b) {
    return a.turn == b.turn ? Long.compare(a.arrival, b.arrival) : Double.compare(a.turn, b.turn);
  }

  void add(Producer producer, CommandQueue.Pending push) {
    int bytes = push.command().weight();
    int tasks = tasksIn(push.command());
    int cost = Math.max(Math.max(1, tasks), bytes / BYTES_PER_COST);
    producer.lastTurn = Math.max(producer.lastTurn, present) + cost;
    waiting.add(new Waiting(producer.lastTurn, arrivals++, cost, bytes, push));
    waitingBytes += bytes;
  }

  private static int tasksIn(Command command) {
    if (command instanceof Command.Keyed keyed) {
      return tasksIn(keyed.command());
    } else if (command instanceof Command.Complete complete) {
      return 1 + complete.pushes().size();
    }
    return command instanceof Command.PushAll all ? all.pushes().size() : 1;
  }

  long waitingBytes() {
    return waitingBytes;
  }

  /**
   * Takes the next pushes that fit, in the order of their arrival. The one that reaches {@code
   * maxBytes} is the last.
   */
  List<CommandQueue.Pending> take(long maxCost, long maxBytes) {
    List<Waiting> taken = new ArrayList<>();
    long cost = 0;
    long bytes = 0;
    while (!waiting.isEmpty() && cost + waiting.element().cost <= maxCost && bytes < maxBytes) {
      Waiting next = remove();
      taken.add(next);
      cost += next.cost;
      bytes += next.bytes;
    }
    taken.sort(Comparator.comparingLong(Waiting::arrival));
    return taken.stream().map(Waiting::push).toList();
  }

  /** Takes the next push if it costs more than {@code minCost}, and else returns null. */
  CommandQueue.@Nullable Pending takeLarge(long minCost) {
    return waiting.isEmpty() || waiting.element().cost <= minCost ? null : remove().push;
  }

  private Waiting remove() {
    Waiting next = waiting.remove();
    // The present moves on with the work, so nothing waits for ever. It moves at half of one fair
    // share, so that it stays well behind the turns of large pushes.
    present = Math.max(present + next.cost / (2.0 * (waiting.size() + 1)), next.turn - next.cost);
    waitingBytes -= next.bytes;
    return next;
  }
}
