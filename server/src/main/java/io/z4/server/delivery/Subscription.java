package io.z4.server.delivery;

import io.z4.core.queue.model.TaskId;
import java.util.LinkedHashMap;
import java.util.Map;

/** One consumer of one queue, and the leases that it holds. */
public final class Subscription {
  /** This keeps one consumer from taking all the leases that the leader has room for. */
  private static final int MAX_LEASES = 100_000;

  final QueueDispatchState queue;
  final TaskSink sink;
  final Map<TaskId, Long> leases = new LinkedHashMap<>();

  /** The last lease command that counted on this consumer; see {@link QueueDispatchState#next}. */
  long countedIn;

  private final Dispatcher dispatcher;
  private int maxInFlight;
  private boolean heldBack;

  /** A {@code maxInFlight} of 0 leaves the limit to the queue. */
  Subscription(Dispatcher dispatcher, QueueDispatchState queue, int maxInFlight, TaskSink sink) {
    this.dispatcher = dispatcher;
    this.queue = queue;
    this.maxInFlight = maxInFlight;
    this.sink = sink;
  }

  /** Replaces the consumer's limit. A limit of 0 or less stops deliveries. */
  public void limitTo(int leases) {
    maxInFlight = leases;
    heldBack = leases <= 0;
    resume();
  }

  long freeSlots() {
    if (heldBack) {
      return 0;
    }
    long limit = maxInFlight > 0 ? maxInFlight : queue.maxInFlight;
    return (limit == 0 ? MAX_LEASES : Math.min(limit, MAX_LEASES)) - leases.size();
  }

  /** Call when the sink has room again. */
  public void resume() {
    dispatcher.reconsider(this);
  }
}
