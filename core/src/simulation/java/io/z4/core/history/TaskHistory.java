package io.z4.core.history;

import io.z4.core.history.Event.Call;
import io.z4.core.history.Event.Fate;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** All that happened to one task, and the rules that concern it alone. */
final class TaskHistory {
  final String content;

  /** Null if it was never pushed. */
  Event.Push push;

  private final NavigableMap<Long, Event.Delivery> deliveries = new TreeMap<>();
  private final List<Event.Release> releases = new ArrayList<>();
  private final List<Call> deletes = new ArrayList<>();
  private final List<Call> seenPresent = new ArrayList<>();
  private final List<Call> seenAbsent = new ArrayList<>();

  TaskHistory(String content) {
    this.content = content;
  }

  void add(Event.OfTask event) {
    if (event instanceof Event.Push pushed) {
      push = pushed;
    } else if (event.call().fate() == Fate.REJECTED) {
      return;
    } else if (event instanceof Event.Delivery delivery) {
      deliveries.put(delivery.lease().number(), delivery);
      seenPresent.add(delivery.call());
    } else if (event instanceof Event.Get get) {
      (get.found() ? seenPresent : seenAbsent).add(get.call());
    } else if (event instanceof Event.Release release) {
      releases.add(release);
    } else {
      deletes.add(event.call());
    }
  }

  Set<String> ids() {
    Set<String> ids = new TreeSet<>();
    deliveries.values().forEach(delivery -> ids.add(delivery.id()));
    if (push != null && push.id() != null) {
      ids.add(push.id());
    }
    return ids;
  }

  long lowestLease() {
    return deliveries.isEmpty() ? Long.MAX_VALUE : deliveries.firstKey();
  }

  /** The number of its very first lease, or 0 if that may have gone unseen. */
  long firstLease() {
    boolean seen = !deliveries.isEmpty() && deliveries.firstEntry().getValue().attempt() == 1;
    return seen ? lowestLease() : 0;
  }

  void check(Consumer<String> violations) {
    Consumer<String> complain = what -> violations.accept(content + " " + what);
    if (push == null || push.call().fate() == Fate.REJECTED) {
      if (!seenPresent.isEmpty()) {
        complain.accept(push == null ? "was never pushed" : "exists, though it was rejected");
      }
      return;
    }
    boolean stored = push.call().fate() == Fate.CONFIRMED || !seenPresent.isEmpty();
    if (stored && deletes.isEmpty()) {
      complain.accept("was lost");
    }
    if (ids().size() > 1) {
      complain.accept("has the ids " + ids());
    }
    checkExistence(complain);
    checkDeliveries(complain);
  }

  /** A task is present from its push to its first delete, and never again. */
  private void checkExistence(Consumer<String> complain) {
    for (Call absent : seenAbsent) {
      if (deletes.stream().noneMatch(delete -> delete.mayPrecede(absent))) {
        complain.accept("was missing at " + absent.endMillis() + ", before any delete");
      }
    }
    for (Call present : seenPresent) {
      if (Stream.concat(deletes.stream(), seenAbsent.stream())
          .anyMatch(gone -> gone.confirmedBefore(present))) {
        complain.accept("came back at " + present.endMillis());
      }
    }
  }

  private void checkDeliveries(Consumer<String> complain) {
    Event.Lease earlier = null;
    for (Event.Delivery delivery : deliveries.values()) {
      if (!delivery.queue().equals(push.queue())) {
        complain.accept("came from the queue " + delivery.queue());
      }
      if (delivery.clockMicros() < push.dueMicros()) {
        complain.accept("came early");
      }
      if (earlier != null && !mayHaveEnded(earlier, delivery)) {
        complain.accept("had a second lease while " + earlier.number() + " was live");
      }
      earlier = delivery.lease();
    }
  }

  private boolean mayHaveEnded(Event.Lease lease, Event.Delivery next) {
    return lease.term() != next.lease().term()
        || lease.deadlineMicros() <= next.clockMicros()
        || releases.stream()
            .anyMatch(
                release ->
                    release.lease() == lease.number() && release.call().mayPrecede(next.call()));
  }
}
