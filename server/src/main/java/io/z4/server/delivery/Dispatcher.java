package io.z4.server.delivery;

import io.vertx.core.Completable;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.server.loop.EventLoop;
import io.z4.server.memory.HeapShare;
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
  private static final Completable<Result> IGNORED = (result, failure) -> {};

  /** What the leader keeps for one lease. */
  private static final int LEASE_BYTES = 140;

  /** A task takes more heap than its lease does, until it has been dealt out. */
  private static final int MAX_TASKS_PER_ENTRY = 16_384;

  private final HeapShare leaseMemory;
  private final EventLoop loop;
  private final DeliveryLimits limits;
  private final CommandQueue commands;
  private final Meters meters;
  private final DueTimer dueTimer;
  private final Map<String, QueueDispatchState> queues = new HashMap<>();
  private final Map<TaskId, Subscription> holders = new HashMap<>();

  /** The queues that may have both tasks and a consumer for them. The first has waited longest. */
  private final Set<QueueDispatchState> candidates = new LinkedHashSet<>();

  private boolean stopped;

  public Dispatcher(LeaderParts parts, CommandQueue commands) {
    this.commands = commands;
    loop = parts.loop();
    limits = parts.limits();
    leaseMemory = parts.leaseMemory();
    meters = parts.meters();
    dueTimer = new DueTimer(parts, commands, this::expect);
  }

  public Subscription subscribe(String name, int maxInFlight, TaskSink sink) {
    QueueDispatchState queue = queues.computeIfAbsent(name, QueueDispatchState::new);
    Subscription subscription = new Subscription(this, queue, maxInFlight, sink);
    queue.subscriptions.add(subscription);
    reconsider(subscription);
    return subscription;
  }

  /** Stops a consumer's deliveries, and puts back the tasks that it still holds. */
  public void unsubscribe(Subscription subscription, boolean countAttempts) {
    QueueDispatchState queue = subscription.queue;
    queue.remove(subscription);
    subscription.leases.forEach(
        (id, lease) -> {
          holders.remove(id, subscription);
          commands.submit(new Command.Release(queue.name, id, lease, countAttempts), IGNORED);
          expect(queue, 1);
        });
    subscription.leases.clear();
    forgetIfUnused(queue);
  }

  public Map<String, Demand> demands() {
    return Demand.of(queues.values());
  }

  private void forgetIfUnused(QueueDispatchState queue) {
    if (!queue.exists && queue.subscriptions.isEmpty() && queue.requested == 0) {
      queues.remove(queue.name, queue);
    }
  }

  void reconsider(Subscription subscription) {
    subscription.queue.offerTurn(subscription);
    consider(subscription.queue);
  }

  /** Call this when a push is submitted, so that its lease can go into the same entry. */
  public void pushing(Command.Push push) {
    QueueDispatchState queue = queues.get(push.queue());
    if (queue != null && push.scheduleTime() == null && push.delayMicros() <= 0) {
      expect(queue, 1);
    }
  }

  /**
   * Call this when a task's removal is submitted. Its slot is free from then on, since any lease
   * that takes the slot comes later in the log.
   */
  public void removing(String queue, TaskId id) {
    Subscription holder = holders.get(id);
    if (holder != null && holder.queue.name.equals(queue)) {
      free(holder, id);
    }
  }

  /** Call this when a nack is submitted. It frees the slot only if it names the current lease. */
  public void nacking(Command.Nack nack) {
    Subscription holder = holders.get(nack.id());
    if (holder != null
        && holder.queue.name.equals(nack.queue())
        && holds(holder, nack.id(), nack.lease())) {
      free(holder, nack.id());
    }
  }

  /** The lease moves at once, so that it goes back if the consumer leaves before the result. */
  public void extend(Subscription taker, Command.Extend extend, Completable<Result> done) {
    TaskId id = extend.id();
    Subscription holder = holders.get(id);
    boolean moves =
        taker.queue.name.equals(extend.queue())
            && (holder == null
                || (!holder.equals(taker)
                    && holder.queue.equals(taker.queue)
                    && holds(holder, id, extend.lease())));
    if (moves) {
      if (holder != null) {
        free(holder, id);
      }
      holders.put(id, taker);
      taker.leases.put(id, extend.lease());
    }
    commands.submit(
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

  void applied(Outcome outcome) {
    for (Outcome.LeaseId ended : outcome.endedLeases()) {
      Subscription holder = holders.get(ended.id());
      if (holder != null && holds(holder, ended.id(), ended.lease())) {
        free(holder, ended.id());
      }
    }
    for (Outcome.Touched touched : outcome.touched()) {
      QueueDispatchState queue =
          queues.computeIfAbsent(touched.queue().name(), QueueDispatchState::new);
      queue.exists = touched.queue().exists();
      queue.ready = touched.queue().deliverable();
      long maxInFlight = Setting.MAX_IN_FLIGHT.in(touched.queue().settings());
      if (maxInFlight != queue.maxInFlight) {
        queue.maxInFlight = maxInFlight;
        queue.subscriptions.forEach(queue::offerTurn);
      }
      dueTimer.set(queue, touched.wakeMicros());
      consider(queue);
      forgetIfUnused(queue);
    }
    dueTimer.keepPace(outcome.results(), queues);
  }

  /** Returns the lease commands for the next entry. */
  List<CommandQueue.Pending> planLeases() {
    List<CommandQueue.Pending> leases = new ArrayList<>();
    leaseMemory.setUsed(stopped ? 0 : (long) holders.size() * LEASE_BYTES);
    long room = Math.min(limits.leases() - holders.size(), leaseMemory.roomBytes() / LEASE_BYTES);
    room = Math.min(room, MAX_TASKS_PER_ENTRY);
    Iterator<QueueDispatchState> each = candidates.iterator();
    while (each.hasNext()
        && !stopped
        && room > 0
        && leases.size() < limits.leaseCommandsPerEntry()) {
      QueueDispatchState queue = each.next();
      each.remove();
      Command.Lease lease = queue.plan(Math.min(limits.tasksPerLease(), room));
      if (lease != null) {
        room -= lease.maxTasks();
        leases.add(
            new CommandQueue.Pending(lease, (result, failure) -> leased(queue, lease, result)));
      }
    }
    return leases;
  }

  /** Ends deliveries and timers. Leases stay as they are, for the next leader to end. */
  public void stop() {
    stopped = true;
    dueTimer.stop();
    leaseMemory.setUsed(0);
  }

  private void leased(QueueDispatchState queue, Command.Lease lease, @Nullable Result result) {
    if (result instanceof Result.Leased leased) {
      long nowMicros = loop.nowMicros();
      leased.tasks().forEach(task -> deal(queue, task, nowMicros));
      if (!leased.tasks().isEmpty()) {
        // This queue goes to the back, behind those that the entry had no room to serve.
        candidates.remove(queue);
      }
    }
    queue.answered(lease);
    consider(queue);
    forgetIfUnused(queue);
  }

  private void deal(QueueDispatchState queue, Task task, long nowMicros) {
    Subscription taker = queue.next();
    if (taker == null) {
      queue.returning++;
      commands.submit(
          new Command.Release(queue.name, task.id(), task.lease(), false),
          (result, failure) -> {
            queue.returning--;
            consider(queue);
          });
      return;
    }
    taker.leases.put(task.id(), task.lease());
    holders.put(task.id(), taker);
    meters.count(taker.sink.flow(), queue.name);
    Instant due = task.scheduleTime();
    if (due != null && task.attempt() == 1 && due.isAfter(task.createdAt())) {
      meters.deliveredLate(nowMicros - Micros.of(due));
    }
    taker.sink.deliver(task);
  }

  private void free(Subscription holder, TaskId id) {
    holders.remove(id, holder);
    holder.leases.remove(id);
    reconsider(holder);
  }

  private void expect(QueueDispatchState queue, int tasks) {
    if (!queue.subscriptions.isEmpty()) {
      queue.expected += tasks;
      consider(queue);
    }
  }

  private void consider(QueueDispatchState queue) {
    if (queue.mayDeliver() && candidates.add(queue)) {
      commands.signalWork();
    }
  }
}
