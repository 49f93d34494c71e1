package io.z4.server.delivery;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.server.loop.EventLoop;
import io.z4.server.memory.HeapShare;
import io.z4.server.metrics.Meters;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Decides how many tasks to lease from which queue, and deals them out to the consumers in turn.
 */
public final class Dispatcher {
  /** What the leader keeps for one lease. */
  private static final int LEASE_BYTES = 150;

  private static final int BYTES_PER_CALL = 3 << 20;
  private static final int BYTES_PER_STREAM = 1 << 20;

  public final HeldLeases held;

  private final HeapShare leaseMemory;
  private final EventLoop loop;
  private final DeliveryLimits limits;
  private final CommandQueue commands;
  private final Meters meters;
  private final DueTimer dueTimer;
  private final StageTimer stageTimer;
  private final HistoryShedder shedder;
  private final Map<String, QueueDispatchState> queues = new HashMap<>();

  /** The queues that may have both tasks and a consumer for them. The first has waited longest. */
  private final Set<QueueDispatchState> candidates = new LinkedHashSet<>();

  /** Counts the turns that consumers of several queues have given to one of them. */
  private long queueTurns;

  private boolean stopped;

  public Dispatcher(LeaderParts parts, CommandQueue commands) {
    this.commands = commands;
    loop = parts.loop();
    limits = parts.limits();
    leaseMemory = parts.leaseMemory();
    meters = parts.meters();
    held = new HeldLeases(loop, commands, this::expectTask);
    // The timer only guesses, and each wrong guess would cost a consumer's own command.
    dueTimer =
        new DueTimer(
            parts, commands, (queue, tasks) -> expect(queue, queue.ownTurns.isEmpty() ? tasks : 1));
    stageTimer = new StageTimer(parts, commands);
    shedder =
        new HistoryShedder(
            parts, commands, () -> queues.values().stream().mapToLong(queue -> queue.kept).sum());
  }

  public Subscription subscribe(ConsumerTerms terms, TaskSink sink) {
    List<QueueDispatchState> states =
        terms.queues().stream()
            .map(name -> queues.computeIfAbsent(name, QueueDispatchState::new))
            .toList();
    Subscription subscription = new Subscription(terms, states, sink, this::reconsider);
    states.forEach(queue -> queue.subscriptions.add(subscription));
    reconsider(subscription);
    return subscription;
  }

  /** Stops a consumer's deliveries. Its leases stay until {@link #held} puts them back. */
  public void unsubscribe(Subscription subscription) {
    if (subscription.sink != null) {
      subscription.sink = null;
      for (QueueDispatchState queue : subscription.queues) {
        queue.remove(subscription);
        queue.returning += subscription.isLeasing ? 1 : 0;
        forgetIfUnused(queue);
      }
    }
  }

  public Map<String, Demand> demands() {
    return Demand.of(queues.values());
  }

  /**
   * Has what is due in a consumer's queues done before any later barrier, though the timer is late.
   */
  public void catchUp(Subscription subscription) {
    dueTimer.advanceNow(subscription.queues);
  }

  private void forgetIfUnused(QueueDispatchState queue) {
    if (!queue.exists && queue.subscriptions.isEmpty() && queue.requested + queue.returning == 0) {
      queues.remove(queue.name, queue);
    }
  }

  private void reconsider(Subscription subscription) {
    for (int i = 0; i < subscription.queues.size(); i++) {
      QueueDispatchState queue = subscription.queues.get(i);
      queue.offerTurn(subscription);
      consider(queue);
    }
  }

  /** Call this when a push is submitted, so that its lease can go into the same entry. */
  public void pushing(Command.Push push) {
    if (push.scheduleTime() == null
        && push.delayMicros() <= 0
        && push.options().after().isEmpty()) {
      expectTask(push.queue());
    }
  }

  void applied(Outcome outcome) {
    held.applied(outcome);
    for (Outcome.Touched touched : outcome.touched()) {
      QueueStatus status = touched.queue();
      QueueDispatchState queue = queues.computeIfAbsent(status.name(), QueueDispatchState::new);
      queue.update(status, touched.wakeMicros(), loop.nowMicros());
      long maxInFlight = Setting.MAX_IN_FLIGHT.in(status.settings());
      if (maxInFlight != queue.maxInFlight) {
        queue.maxInFlight = maxInFlight;
        queue.subscriptions.forEach(this::reconsider);
      }
      dueTimer.set(queue, touched.wakeMicros());
      consider(queue);
      forgetIfUnused(queue);
    }
    dueTimer.keepPace(outcome.results(), queues);
    stageTimer.set(outcome.stageWakeMicros());
  }

  /** Returns the lease commands for the next entry. */
  List<CommandQueue.Pending> planLeases() {
    List<CommandQueue.Pending> leases = new ArrayList<>();
    leaseMemory.setUsed(stopped ? 0 : (long) held.size() * LEASE_BYTES);
    LeaseBudget budget =
        new LeaseBudget(
            limits, Math.min(limits.leases() - held.size(), leaseMemory.roomBytes() / LEASE_BYTES));
    for (Iterator<QueueDispatchState> each = candidates.iterator();
        each.hasNext() && !stopped && !budget.isSpent(); ) {
      QueueDispatchState queue = each.next();
      // Without room for the leases of streams, a queue serves only calls, and keeps its place.
      if (budget.forStreams() > 0) {
        each.remove();
      }
      planShared(queue, queue.takeSharedPart(), budget, leases);
      if (!queue.ownTurns.isEmpty()) {
        planOwn(queue, budget, leases);
        planShared(queue, queue.unclaimed(), budget, leases);
      }
      queue.expected = 0;
    }
    return leases;
  }

  private void planShared(
      QueueDispatchState queue,
      long maxTasks,
      LeaseBudget budget,
      List<CommandQueue.Pending> leases) {
    Command.Lease lease = queue.planShared(Math.min(maxTasks, budget.forStreams()));
    if (lease != null) {
      budget.spend(lease.maxTasks(), true, 0);
      leases.add(
          new CommandQueue.Pending(
              lease, (result, failure) -> sharedLeased(queue, lease, tasksOf(result))));
    }
  }

  private void planOwn(
      QueueDispatchState queue, LeaseBudget budget, List<CommandQueue.Pending> leases) {
    long share = -Math.floorDiv(-queue.unclaimed(), queue.ownTurns.size());
    for (Iterator<Subscription> each = queue.ownTurns.iterator();
        each.hasNext() && queue.unclaimed() > 0 && !budget.isSpent(); ) {
      Subscription taker = each.next();
      if (taker.isLeasing) {
        // It keeps its place, and is considered again after its answer.
        continue;
      }
      if (taker.freeSlots() <= 0 || !taker.hasRoom()) {
        each.remove();
      } else if (taker.terms.isCall()) {
        leases.add(ownCommand(taker, taker.freeSlots(), budget));
      } else if (budget.forStreams() > 0) {
        long wanted = Math.min(share, queue.unclaimed());
        for (QueueDispatchState other : taker.queues) {
          wanted += other.equals(queue) ? 0 : other.fairShare();
        }
        leases.add(
            ownCommand(
                taker, Math.min(wanted, Math.min(taker.freeSlots(), budget.forStreams())), budget));
      }
    }
  }

  /** The command may take other tasks than it is promised. Its outcome corrects the counts. */
  private CommandQueue.Pending ownCommand(Subscription taker, long maxTasks, LeaseBudget budget) {
    ConsumerTerms terms = taker.terms;
    int maxBytes = terms.isCall() ? BYTES_PER_CALL : BYTES_PER_STREAM;
    List<QueueDispatchState> order = new ArrayList<>(taker.queues);
    if (!terms.inOrder()) {
      order.sort(Comparator.comparingLong(queue -> queue.lastTurn));
    }
    Map<QueueDispatchState, Long> promises = new LinkedHashMap<>();
    long left = maxTasks;
    long bytes = 0;
    for (QueueDispatchState queue : order) {
      long tasks = Math.min(left, queue.unclaimed());
      if (tasks > 0) {
        queue.lastTurn = order.size() > 1 && !terms.inOrder() ? ++queueTurns : queue.lastTurn;
        queue.promise(tasks);
        promises.put(queue, tasks);
        bytes += tasks * queue.taskBytes;
        left -= tasks;
      }
    }
    budget.spend(maxTasks - left, !terms.isCall(), Math.min(bytes, maxBytes));
    taker.isLeasing = true;
    List<String> names = order.stream().map(queue -> queue.name).toList();
    return new CommandQueue.Pending(
        new Command.Receive(names, terms.inOrder(), (int) maxTasks, maxBytes, terms.lease()),
        (result, failure) -> {
          promises.forEach((queue, tasks) -> queue.promised -= tasks);
          ownLeased(taker, tasksOf(result), failure);
        });
  }

  private static List<Task> tasksOf(@Nullable Result result) {
    return result instanceof Result.Leased leased ? leased.tasks() : List.of();
  }

  /** Ends deliveries and timers. Leases stay as they are, for the next leader to end. */
  public void stop() {
    stopped = true;
    dueTimer.stop();
    stageTimer.stop();
    shedder.stop();
    held.stop();
    leaseMemory.setUsed(0);
  }

  private void sharedLeased(QueueDispatchState queue, Command.Lease lease, List<Task> tasks) {
    long nowMicros = loop.nowMicros();
    for (Task task : tasks) {
      deal(queue, queue.next(), task, nowMicros);
    }
    if (!tasks.isEmpty()) {
      // This queue goes to the back, behind those that the entry had no room to serve.
      candidates.remove(queue);
    }
    queue.answered(lease);
    consider(queue);
    forgetIfUnused(queue);
  }

  private void ownLeased(Subscription taker, List<Task> tasks, @Nullable Throwable failure) {
    TaskSink sink = taker.sink;
    long slots = sink == null || sink.isGone() ? 0 : taker.freeSlots();
    long nowMicros = loop.nowMicros();
    taker.isLeasing = false;
    for (Task task : tasks) {
      QueueDispatchState queue = taker.queues.get(taker.terms.queues().indexOf(task.queue()));
      queue.taskBytes = task.body().size();
      // The consumer and the queue go to the back. After an empty answer, both keep their places.
      queue.ownTurns.remove(taker);
      candidates.remove(queue);
      deal(queue, slots-- > 0 ? taker : null, task, nowMicros);
    }
    if (sink != null) {
      sink.leaseAnswered(failure);
    } else {
      taker.queues.forEach(this::returned);
    }
    reconsider(taker);
  }

  private void deal(
      QueueDispatchState queue, @Nullable Subscription taker, Task task, long nowMicros) {
    if (taker == null || taker.sink == null) {
      queue.returning++;
      commands.submit(
          new Command.Unsend(queue.name, task.id(), task.lease()),
          (result, failure) -> returned(queue));
      return;
    }
    TaskSink sink = taker.sink;
    if (!taker.terms.isCall()) {
      held.add(taker, queue.name, task.id(), task.lease());
    }
    meters.count(sink.flow(), queue.name);
    Instant due = task.scheduleTime();
    if (due != null && task.attempt() == 1 && due.isAfter(task.createdAt())) {
      meters.deliveredLate(nowMicros - Micros.of(due));
    }
    sink.deliver(task);
  }

  private void returned(QueueDispatchState queue) {
    queue.returning--;
    consider(queue);
    forgetIfUnused(queue);
  }

  private void expectTask(String name) {
    QueueDispatchState queue = queues.get(name);
    if (queue != null) {
      expect(queue, 1);
    }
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
