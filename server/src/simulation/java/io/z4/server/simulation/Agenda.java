package io.z4.server.simulation;

import java.util.Comparator;
import java.util.PriorityQueue;
import java.util.function.LongSupplier;

/** Work that waits for its time. Work for one time runs in the order in which it was added. */
final class Agenda {
  private record Item(long millis, long id, Runnable work) {}

  private final PriorityQueue<Item> items =
      new PriorityQueue<>(Comparator.comparingLong(Item::millis).thenComparingLong(Item::id));
  private final LongSupplier clock;
  private long nextId;

  Agenda(LongSupplier clock) {
    this.clock = clock;
  }

  /** Returns an id for {@link #cancel}. */
  long after(long millis, Runnable work) {
    items.add(new Item(clock.getAsLong() + millis, nextId, work));
    return nextId++;
  }

  void cancel(long id) {
    items.removeIf(item -> item.id == id);
  }

  boolean hasDueWork() {
    return !items.isEmpty() && items.element().millis <= clock.getAsLong();
  }

  void runNext() {
    items.remove().work.run();
  }
}
