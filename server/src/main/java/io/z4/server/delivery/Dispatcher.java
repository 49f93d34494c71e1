package io.z4.server.delivery;

import io.vertx.core.Completable;
import io.vertx.core.Vertx;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.server.metrics.Meters;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Decides how many tasks to lease from which queue, and deals them out to the consumers in turn.
 * Which consumer holds a lease is known only here; the log knows the lease and its deadline.
 */
public final class Dispatcher {
  /** Over all consumers: each lease takes some heap here. */
  private static final int MAX_LEASES = 500_000;

  private static final int MAX_LEASE_COMMANDS_PER_ENTRY = 1024;
  private static final Completable<Result> UNHEEDED = (result, failure) -> {};

  private final Batcher batcher;
  private final Meters meters;
  private final DueTimer alarm;
  private final Map<String, QueueDispatchState> lines = new HashMap<>();
  private final Map<TaskId, Subscription> holders = new HashMap<>();

  /** Lines that may have both tasks and a consumer for them, longest waiting first. */
  private final Set<QueueDispatchState> candidates = new LinkedHashSet<>();

  private boolean stopped;

  public Dispatcher(Vertx vertx, Batcher batcher, Meters meters) {
    this.batcher = batcher;
    this.meters = meters;
    alarm = new DueTimer(vertx, batcher, this::expect);
  }

  public Subscription subscribe(String queue, int maxInFlight, TaskSink outlet) {
    QueueDispatchState line = lines.computeIfAbsent(queue, QueueDispatchState::new);
    Subscription subscription = new Subscription(this, line, maxInFlight, outlet);
    line.subscriptions.add(subscription);
    reconsider(subscription);
    return subscription;
  }

  void unsubscribe(Subscription subscription, boolean countAttempts) {
    QueueDispatchState line = subscription.line;
    line.remove(subscription);
    subscription.leases.forEach(
        (id, lease) -> {
          holders.remove(id, subscription);
          release(line, id, lease, countAttempts);
        });
    subscription.leases.clear();
    forgetIfUnused(line);
  }

  public Map<String, Demand> demands() {
    return Demand.of(lines.values());
  }

  private void forgetIfUnused(QueueDispatchState line) {
    if (!line.exists && line.subscriptions.isEmpty() && line.requested == 0) {
      lines.remove(line.queue, line);
    }
  }

  void reconsider(Subscription subscription) {
    subscription.line.offerTurn(subscription);
    consider(subscription.line);
  }

  /** Call when a command is submitted that makes a task ready. */
  public void expectOne(String queue) {
    QueueDispatchState line = lines.get(queue);
    if (line != null) {
      expect(line, 1);
    }
  }

  /**
   * Call when a task's removal is submitted. Its slot is free from then on, since any lease that
   * takes the slot comes later in the log.
   */
  public void removing(String queue, TaskId id) {
    Subscription holder = holders.get(id);
    if (holder != null && holder.line.queue.equals(queue)) {
      free(holder, id);
    }
  }

  /** The same for a nack, which counts only with the current lease. */
  public void nacking(Command.Nack nack) {
    Subscription holder = holders.get(nack.id());
    if (holder != null
        && holder.line.queue.equals(nack.queue())
        && holds(holder, nack.id(), nack.lease())) {
      free(holder, nack.id());
    }
  }

  /** The lease moves at once, so that it goes back if the consumer leaves before the result. */
  void extend(Subscription taker, Command.Extend extend, Completable<Result> done) {
    TaskId id = extend.id();
    Subscription holder = holders.get(id);
    boolean moves =
        taker.line.queue.equals(extend.queue())
            && (holder == null
                || (!holder.equals(taker)
                    && holder.line.equals(taker.line)
                    && holds(holder, id, extend.lease())));
    if (moves) {
      if (holder != null) {
        free(holder, id);
      }
      holders.put(id, taker);
      taker.leases.put(id, extend.lease());
    }
    batcher.submit(
        extend,
        (result, failure) -> {
          if (result instanceof Result.Done) {
            meters.count(Meters.Flow.EXTEND, extend.queue());
          } else if (moves && holds(taker, id, extend.lease())) {
            free(taker, id);
          }
          done.complete(result, failure);
        });
  }

  private static boolean holds(Subscription holder, TaskId id, long lease) {
    return Objects.equals(holder.leases.get(id), lease);
  }

  public void applied(Outcome outcome) {
    for (Outcome.EndedLease ended : outcome.endedLeases()) {
      Subscription holder = holders.get(ended.id());
      if (holder != null && holds(holder, ended.id(), ended.lease())) {
        free(holder, ended.id());
      }
    }
    for (Outcome.Touched touched : outcome.touched()) {
      QueueDispatchState line =
          lines.computeIfAbsent(touched.queue().name(), QueueDispatchState::new);
      line.exists = touched.exists();
      line.ready = touched.deliverable();
      long maxInFlight = Setting.MAX_IN_FLIGHT.in(touched.queue().settings());
      if (maxInFlight != line.maxInFlight) {
        line.maxInFlight = maxInFlight;
        line.subscriptions.forEach(line::offerTurn);
      }
      alarm.set(line, touched.wakeMicros());
      consider(line);
      forgetIfUnused(line);
    }
  }

  public List<Batcher.Pending> leases() {
    List<Batcher.Pending> commands = new ArrayList<>();
    Iterator<QueueDispatchState> each = candidates.iterator();
    while (each.hasNext()
        && !stopped
        && holders.size() < MAX_LEASES
        && commands.size() < MAX_LEASE_COMMANDS_PER_ENTRY) {
      QueueDispatchState line = each.next();
      each.remove();
      Command.Lease lease = line.plan(MAX_LEASES - holders.size());
      if (lease != null) {
        commands.add(new Batcher.Pending(lease, (result, failure) -> leased(line, lease, result)));
      }
    }
    return commands;
  }

  /** Ends deliveries and timers. Leases stay as they are, for the next leader to end. */
  public void stop() {
    stopped = true;
    alarm.stop();
  }

  private void leased(QueueDispatchState line, Command.Lease lease, @Nullable Result result) {
    if (result instanceof Result.Leased leased) {
      long nowMicros = Micros.of(Instant.now());
      leased.tasks().forEach(task -> deal(line, task, nowMicros));
      if (!leased.tasks().isEmpty()) {
        // Queues that an entry had no bytes left for go first in the next.
        candidates.remove(line);
      }
    }
    line.answered(lease);
    consider(line);
    forgetIfUnused(line);
  }

  private void deal(QueueDispatchState line, Task task, long nowMicros) {
    Subscription taker = line.next();
    if (taker == null) {
      release(line, task.id(), task.lease(), false);
      return;
    }
    taker.leases.put(task.id(), task.lease());
    holders.put(task.id(), taker);
    meters.count(taker.outlet.flow(), line.queue);
    Instant due = task.scheduleTime();
    if (due != null && task.attempt() == 1 && due.isAfter(task.createdAt())) {
      meters.deliveredLate(nowMicros - Micros.of(due));
    }
    taker.outlet.deliver(task);
  }

  private void release(QueueDispatchState line, TaskId id, long lease, boolean countAttempt) {
    batcher.submit(new Command.Release(line.queue, id, lease, countAttempt), UNHEEDED);
    expect(line, 1);
  }

  private void free(Subscription holder, TaskId id) {
    holders.remove(id, holder);
    holder.leases.remove(id);
    reconsider(holder);
  }

  private void expect(QueueDispatchState line, int tasks) {
    if (!line.subscriptions.isEmpty()) {
      line.expected += tasks;
      consider(line);
    }
  }

  private void consider(QueueDispatchState line) {
    if (line.mayDeliver() && candidates.add(line)) {
      batcher.wake();
    }
  }
}
