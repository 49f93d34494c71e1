package io.z4.core.queue;

import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskHistory;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** One queue of {@link QueueModel}: lists, searched from end to end. */
final class ModelQueue {
  static final class Item {
    TaskId id;
    Body body;
    PushOptions options;
    long created;
    Instant time;
    Instant lastRetry;
    TaskState state;
    String error = "";
    int attempt;
    long place;
    long lease;
    long deadline;
    long expires = Micros.NEVER;
    boolean orphan;

    long due() {
      return time == null ? created : Micros.of(time);
    }

    long sortTime() {
      return state == TaskState.LEASED ? deadline : due();
    }

    boolean mayExpire() {
      return attempt == 0 && state != TaskState.DEAD && expires != Micros.NEVER;
    }
  }

  record Key(TaskId id, long micros) {}

  final String name;
  final Map<Setting, Long> settings = new HashMap<>();

  /** In the order of their pushes. */
  final List<Item> items = new ArrayList<>();

  /** The tasks that are in the line of a group, in the order of their joining. */
  final List<Item> lines = new ArrayList<>();

  final Map<String, Key> keys = new HashMap<>();
  TaskId lastScheduled;
  TaskId lastUnscheduled;
  double tokens = Double.POSITIVE_INFINITY;
  long tokensMicros;

  ModelQueue(String name) {
    this.name = name;
  }

  long setting(Setting setting) {
    return setting.in(settings);
  }

  List<Item> in(TaskState state) {
    return items.stream()
        .filter(item -> item.state == state)
        .sorted(Comparator.comparingLong(Item::sortTime))
        .toList();
  }

  Optional<Item> find(TaskId id) {
    return items.stream().filter(item -> item.id.equals(id)).findAny();
  }

  boolean isHead(Item item) {
    return lines.stream()
            .filter(other -> other.options.groupKey().equals(item.options.groupKey()))
            .findFirst()
            .orElse(null)
        == item;
  }

  List<Item> competing() {
    return in(TaskState.READY).stream()
        .filter(item -> !lines.contains(item) || isHead(item))
        .sorted(
            Comparator.<Item>comparingInt(item -> -item.options.priority())
                .thenComparingLong(item -> item.place))
        .toList();
  }

  double tokens(long now) {
    double rate = Setting.ratePerSecond(settings);
    return rate == 0
        ? Double.POSITIVE_INFINITY
        : Math.min(Math.max(1, rate), tokens + Math.max(0, now - tokensMicros) * rate / 1e6);
  }

  void spend(int deliveries, long now) {
    tokens = tokens(now) - deliveries;
    tokensMicros = now;
  }

  long deliverable(long now) {
    return setting(Setting.PAUSED) != 0 ? 0 : Math.min(competing().size(), (long) tokens(now));
  }

  boolean isExhausted(Item item) {
    return setting(Setting.MAX_ATTEMPTS) > 0 && item.attempt >= setting(Setting.MAX_ATTEMPTS);
  }

  boolean isLive(Key key, long now) {
    long window = setting(Setting.DEDUP_WINDOW_SECONDS) * 1_000_000;
    return key != null && window > 0 && now <= key.micros + window;
  }

  List<Key> oldestKeys() {
    return keys.values().stream()
        .sorted(Comparator.comparingLong(Key::micros).thenComparingLong(key -> key.id.sequence()))
        .toList();
  }

  Task task(Item item) {
    return new Task(
        item.id,
        name,
        item.state,
        Micros.toInstant(item.created),
        item.time,
        item.lastRetry,
        item.attempt,
        item.lease,
        new PushOptions(
            "",
            item.options.priority(),
            item.options.groupKey(),
            item.expires == Micros.NEVER ? 0 : item.options.ttlSeconds()),
        item.error,
        item.body,
        TaskHistory.NONE);
  }

  QueueStatus status(long now) {
    return new QueueStatus(
        name,
        true,
        Map.copyOf(settings),
        "",
        in(TaskState.READY).size(),
        in(TaskState.SCHEDULED).size(),
        in(TaskState.LEASED).size(),
        in(TaskState.DEAD).size(),
        0,
        0,
        0,
        deliverable(now),
        lastScheduled,
        lastUnscheduled);
  }
}
