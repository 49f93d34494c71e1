package io.z4.server.delivery;

import io.z4.core.queue.model.TaskId;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One consumer of some queues, and the leases that it holds. */
public final class Subscription {
  /** This keeps one consumer from taking all the leases that the leader has room for. */
  private static final int MAX_LEASES = 100_000;

  final ConsumerTerms terms;
  final List<QueueDispatchState> queues;
  final boolean isPlain;
  final Map<TaskId, HeldLeases.Held> leases = new LinkedHashMap<>();

  /**
   * Null once the subscription has ended, so that leases in their grace time keep no call in the
   * heap.
   */
  @Nullable TaskSink sink;

  /** The last shared lease command that counted on it; see {@link QueueDispatchState#next}. */
  long countedIn;

  /** Whether a lease command for it alone is in flight. It has one at a time. */
  boolean isLeasing;

  /** The timer that ends its grace time, or -1. */
  long graceTimer = -1;

  private final Consumer<Subscription> reconsider;
  private int maxTasks;
  private boolean heldBack;

  Subscription(
      ConsumerTerms terms,
      List<QueueDispatchState> queues,
      TaskSink sink,
      Consumer<Subscription> reconsider) {
    this.terms = terms;
    this.queues = queues;
    this.sink = sink;
    this.reconsider = reconsider;
    isPlain = terms.isPlain();
    maxTasks = terms.maxTasks();
  }

  /** Replaces the consumer's limit. A limit of 0 or less stops deliveries. */
  public void limitTo(int leases) {
    maxTasks = leases;
    heldBack = leases <= 0;
    resume();
  }

  /** Call when the sink has room again. */
  public void resume() {
    reconsider.accept(this);
  }

  /** Whether tasks may be on their way to a consumer that is not plain. */
  public boolean isLeasing() {
    return isLeasing;
  }

  /** Returns the queue of a task that it holds, and otherwise null. */
  public @Nullable String queueOf(TaskId id) {
    HeldLeases.Held held = leases.get(id);
    return held == null ? null : held.queue;
  }

  /** This looks at each of its leases. */
  public boolean holds(long lease) {
    return leases.values().stream().anyMatch(held -> held.lease == lease);
  }

  /** Whether one of its queues had a task to deliver after the last applied entry. */
  public boolean seesTasks() {
    return queues.stream().anyMatch(queue -> queue.ready > 0);
  }

  /** Whether one of its queues is still making the tasks ready that were due by this time. */
  public boolean lagsBehind(long micros) {
    return queues.stream().anyMatch(queue -> queue.burstMicros < micros);
  }

  /** Without a limit of its own, it has the lowest limit of its queues. */
  long freeSlots() {
    if (heldBack || sink == null) {
      return 0;
    }
    long limit = maxTasks > 0 ? Math.min(maxTasks, MAX_LEASES) : MAX_LEASES;
    for (int i = 0; maxTasks <= 0 && i < queues.size(); i++) {
      long ofQueue = queues.get(i).maxInFlight;
      limit = ofQueue == 0 ? limit : Math.min(limit, ofQueue);
    }
    return limit - leases.size();
  }

  boolean hasRoom() {
    return sink != null && sink.hasRoom();
  }
}
