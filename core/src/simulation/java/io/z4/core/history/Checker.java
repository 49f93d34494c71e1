package io.z4.core.history;

import io.z4.core.history.Event.Fate;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.stream.Collectors;

/**
 * Finds what a history shows to be wrong. The run must end by deleting every task that is delivered
 * to it, until no more come.
 *
 * <p>It does not check a read beyond whether the task exists and its content, the grace time of
 * leases after a change of leader, or the order of deliveries after a task's first.
 */
public final class Checker {
  private final List<String> violations = new ArrayList<>();
  private final List<Event> history;

  private Checker(List<Event> history) {
    this.history = history;
  }

  /** The events may be in any order. */
  public static List<String> violations(List<Event> history) {
    Checker checker = new Checker(history);
    checker.check();
    return checker.violations;
  }

  private void check() {
    Map<String, TaskHistory> tasks = new LinkedHashMap<>();
    for (Event.OfTask event : all(Event.OfTask.class)) {
      tasks.computeIfAbsent(event.content(), TaskHistory::new).add(event);
    }
    for (TaskHistory task : List.copyOf(tasks.values())) {
      task.addFollowUp(content -> tasks.computeIfAbsent(content, TaskHistory::new));
    }
    Map<String, List<TaskHistory>> queues = new TreeMap<>();
    Map<String, String> contentById = new HashMap<>();
    for (TaskHistory task : tasks.values()) {
      task.check(violations::add);
      task.ids().forEach(id -> agree(contentById, id, task.content, "the id %s names %s and %s"));
      if (task.push != null) {
        queues.computeIfAbsent(task.push.queue(), queue -> new ArrayList<>()).add(task);
      }
    }
    queues.values().forEach(this::checkOrder);
    checkAgreement();
    all(Event.Calm.class).forEach(this::checkService);
  }

  /**
   * A task goes before one that was pushed after it, if it was pushed for now, or for a time no
   * later than the other's.
   */
  private void checkOrder(List<TaskHistory> queue) {
    ArrayDeque<TaskHistory> notYetPushed =
        queue.stream()
            .filter(task -> task.push.call().fate() == Fate.CONFIRMED && task.firstLease() > 0)
            .sorted(Comparator.comparingLong(task -> task.push.call().endMillis()))
            .collect(Collectors.toCollection(ArrayDeque::new));
    // For each due time, the task that was delivered last of those due until then.
    NavigableMap<Long, TaskHistory> slowest = new TreeMap<>();
    queue.sort(Comparator.comparingLong(task -> task.push.call().startMillis()));
    for (TaskHistory task : queue) {
      while (!notYetPushed.isEmpty()
          && notYetPushed.element().push.call().confirmedBefore(task.push.call())) {
        noteIfSlowest(slowest, notYetPushed.remove());
      }
      Map.Entry<Long, TaskHistory> ahead = slowest.floorEntry(task.push.dueMicros());
      if (ahead != null && task.lowestLease() < ahead.getValue().firstLease()) {
        violations.add(task.content + " overtook " + ahead.getValue().content);
      }
    }
  }

  private static void noteIfSlowest(NavigableMap<Long, TaskHistory> slowest, TaskHistory task) {
    long due = task.push.dueMicros();
    Map.Entry<Long, TaskHistory> earlier = slowest.floorEntry(due);
    if (earlier == null || earlier.getValue().firstLease() < task.firstLease()) {
      slowest.tailMap(due).values().removeIf(later -> later.firstLease() < task.firstLease());
      slowest.put(due, task);
    }
  }

  private void checkAgreement() {
    Map<Long, String> leaders = new HashMap<>();
    for (Event.Leader leader : all(Event.Leader.class)) {
      agree(leaders, leader.term(), leader.peer(), "term %s has the leaders %s and %s");
    }
    Map<Long, Long> digests = new HashMap<>();
    for (Event.State state : all(Event.State.class)) {
      agree(digests, state.index(), state.digest(), "at index %s, replicas hold %x and %x");
    }
    Map<Long, Event.Delivery> leases = new HashMap<>();
    for (Event.Delivery delivery : all(Event.Delivery.class)) {
      agree(leases, delivery.lease().number(), delivery, "lease %s was granted as %s and as %s");
    }
  }

  private void checkService(Event.Calm calm) {
    boolean served =
        all(Event.Push.class).stream()
            .map(Event.Push::call)
            .anyMatch(
                call ->
                    call.fate() == Fate.CONFIRMED
                        && call.startMillis() >= calm.millis()
                        && call.endMillis() <= calm.millis() + calm.boundMillis());
    if (!served) {
      violations.add(
          "no push was confirmed within %d ms of the calm at %d"
              .formatted(calm.boundMillis(), calm.millis()));
    }
  }

  private <K, V> void agree(Map<K, V> seen, K key, V value, String complaint) {
    V other = seen.putIfAbsent(key, value);
    if (other != null && !other.equals(value)) {
      violations.add(String.format(Locale.ROOT, complaint, key, other, value));
    }
  }

  private <T> List<T> all(Class<T> kind) {
    return history.stream().filter(kind::isInstance).map(kind::cast).toList();
  }
}
