package io.z4.server.delivery;

import io.vertx.core.Completable;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.TaskId;
import java.util.LinkedHashMap;
import java.util.Map;

/** One consumer of one queue, and the leases that it holds. */
public final class Subscription {
  /** So that one consumer cannot take all the leases that the leader has room for. */
  private static final int MAX_LEASES = 100_000;

  final QueueDispatchState line;
  final TaskSink outlet;
  final Map<TaskId, Long> leases = new LinkedHashMap<>();

  /** The last lease command that counted on this consumer; see {@link QueueDispatchState#next}. */
  long countedIn;

  private final Dispatcher dispatcher;
  private int maxInFlight;
  private boolean heldBack;

  /** A {@code maxInFlight} of 0 leaves the limit to the queue. */
  Subscription(Dispatcher dispatcher, QueueDispatchState line, int maxInFlight, TaskSink outlet) {
    this.dispatcher = dispatcher;
    this.line = line;
    this.maxInFlight = maxInFlight;
    this.outlet = outlet;
  }

  /** Sets its own limit. Here 0 or less stops deliveries. */
  public void limitTo(int leases) {
    maxInFlight = leases;
    heldBack = leases <= 0;
    resume();
  }

  long freeSlots() {
    if (heldBack) {
      return 0;
    }
    long limit = maxInFlight > 0 ? maxInFlight : line.maxInFlight;
    return (limit == 0 ? MAX_LEASES : Math.min(limit, MAX_LEASES)) - leases.size();
  }

  /** Call when the outlet has room again. */
  public void resume() {
    dispatcher.reconsider(this);
  }

  /** An extension that counts moves the lease to this consumer, if it is of this queue. */
  public void extend(Command.Extend extend, Completable<Result> done) {
    dispatcher.extend(this, extend, done);
  }

  /** Stops deliveries, and puts back the tasks that it still holds. */
  public void close(boolean countAttempts) {
    dispatcher.unsubscribe(this, countAttempts);
  }
}
