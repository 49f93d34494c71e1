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
import java.util.function.Function;
import java.util.stream.Stream;

/** All that happened to one task, and the rules that concern it alone. */
final class TaskHistory {
  final String content;

  /** Null if it was never pushed. */
  Event.Push push;

  private final NavigableMap<Long, Event.Delivery> deliveries = new TreeMap<>();
  private final List<Event.Release> releases = new ArrayList<>();
  private final List<Event.Complete> completes = new ArrayList<>();
  private final List<Call> cancels = new ArrayList<>();

  /** Every call that may have ended the task. */
  private final List<Call> deletes = new ArrayList<>();

  private final List<Call> seenPresent = new ArrayList<>();
  private final List<Call> seenAbsent = new ArrayList<>();

  /** Whether its push has taken effect, whatever became of the call. */
  private boolean mustExist;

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
    } else if (event instanceof Event.Cancel cancel) {
      cancels.add(cancel.call());
      deletes.add(new Call(cancel.call().startMillis(), cancel.call().endMillis(), Fate.UNKNOWN));
    } else {
      deletes.add(event.call());
      if (event instanceof Event.Complete complete) {
        completes.add(complete);
      }
    }
  }

  /**
   * All calls that complete the task count as one push of its follow-up, which exists exactly if
   * one of them has ended the task.
   */
  void addFollowUp(Function<String, TaskHistory> tasks) {
    if (completes.isEmpty()) {
      return;
    }
    Event.Complete known =
        completes.stream()
            .filter(complete -> complete.call().fate() == Fate.CONFIRMED)
            .findAny()
            .orElse(completes.get(0));
    long startMillis =
        completes.stream().mapToLong(complete -> complete.call().startMillis()).min().orElseThrow();
    TaskHistory next = tasks.apply(known.nextContent());
    next.push =
        new Event.Push(
            new Call(startMillis, known.call().endMillis(), known.call().fate()),
            next.content,
            known.nextQueue(),
            0,
            known.nextId());
    next.mustExist = completes.size() == deletes.size();
    seenAbsent.addAll(next.seenPresent);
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
    boolean stored = mustExist || push.call().fate() == Fate.CONFIRMED || !seenPresent.isEmpty();
    if (stored && deletes.isEmpty()) {
      complain.accept("was lost");
    }
    if (ids().size() > 1) {
      complain.accept("has the ids " + ids());
    }
    checkExistence(complain);
    checkDeliveries(complain);
    checkCompletes(complain);
  }

  private void checkCompletes(Consumer<String> complain) {
    List<Long> leases =
        completes.stream()
            .filter(complete -> complete.call().fate() == Fate.CONFIRMED)
            .map(Event.Complete::lease)
            .toList();
    if (leases.size() > 1) {
      complain.accept("was completed under the leases " + leases);
    } else if (leases.stream().anyMatch(lease -> deliveries.higherKey(lease) != null)) {
      complain.accept("was completed under a lease that was not its last");
    }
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
      if (cancels.stream().anyMatch(cancel -> cancel.confirmedBefore(delivery.call()))) {
        complain.accept("came after it was cancelled");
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
