package io.z4.server.delivery;

import io.vertx.core.Completable;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.TaskId;
import io.z4.server.error.ServiceException;
import io.z4.server.loop.EventLoop;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Knows which stream holds which lease. The log knows only the lease and its deadline. */
public final class HeldLeases {

  private static final Completable<Result> IGNORED = (result, failure) -> {};

  /** One lease of a stream. */
  static final class Held {
    final Subscription holder;
    final String queue;
    final long lease;

    /** How many Completes under it wait for their turn among the pushes. */
    int completing;

    Held(Subscription holder, String queue, long lease) {
      this.holder = holder;
      this.queue = queue;
      this.lease = lease;
    }
  }

  private final Map<TaskId, Held> byTask = new HashMap<>();
  private final EventLoop loop;
  private final CommandQueue commands;
  private final Consumer<String> onReturn;

  /** {@code onReturn} is given the queue of each task that is put back. */
  HeldLeases(EventLoop loop, CommandQueue commands, Consumer<String> onReturn) {
    this.loop = loop;
    this.commands = commands;
    this.onReturn = onReturn;
  }

  int size() {
    return byTask.size();
  }

  void add(Subscription holder, String queue, TaskId id, long lease) {
    Held held = new Held(holder, queue, lease);
    holder.leases.put(id, held);
    Held stale = byTask.put(id, held);
    if (stale != null && !stale.holder.equals(holder)) {
      lose(id, stale);
    }
  }

  /**
   * Call this when an answer under a lease is submitted. The slot is free from then on, since any
   * lease that takes it comes later in the log.
   */
  public void answering(String queue, TaskId id, long lease) {
    Held held = find(queue, id, lease);
    if (held != null) {
      free(id, held);
    }
  }

  /** Does the same for an ack or a delete. The holder hears of it unless it is the sender. */
  public void removing(String queue, TaskId id, @Nullable Subscription sender) {
    Held held = byTask.get(id);
    if (held == null || !held.queue.equals(queue)) {
      return;
    } else if (held.holder.equals(sender)) {
      free(id, held);
    } else {
      lose(id, held);
    }
  }

  /**
   * Call this when a Complete with pushes is submitted, and run what it returns after the result.
   * Such a Complete waits for its turn and may be refused, so the slot stays taken, and the end of
   * the stream does not put the task back meanwhile.
   */
  public Runnable completing(String queue, TaskId id, long lease) {
    Held held = find(queue, id, lease);
    if (held == null) {
      return () -> {};
    }
    held.completing++;
    return () -> {
      held.completing--;
      boolean isLeftOver = held.holder.sink == null && held.holder.graceTimer < 0;
      if (isLeftOver && held.equals(byTask.get(id))) {
        putBack(id, held, true);
      }
    };
  }

  /**
   * Call this when a stream submits an extension, and give the result to what it returns. A lease
   * of one of its queues moves to it at once, so that the task goes back if the stream ends before
   * the result.
   */
  public Completable<Result> extending(Subscription taker, String queue, TaskId id, long lease) {
    Held before = byTask.get(id);
    boolean isCurrent = before != null && before.equals(find(queue, id, lease));
    boolean takes =
        taker.sink != null && (before == null || isCurrent) && taker.terms.queues().contains(queue);
    if (takes && (before == null || !before.holder.equals(taker))) {
      if (before != null) {
        free(id, before);
      }
      add(taker, queue, id, lease);
    }
    return (result, failure) -> {
      Held held = find(queue, id, lease);
      boolean isGone =
          result instanceof Result.Missing
              || (failure != null && !ServiceException.of(failure).isUnavailable());
      if (isGone && held != null) {
        lose(id, held);
      } else if (isGone && !takes && taker.sink != null) {
        taker.sink.lost(queue, id, lease);
      } else if (taker.sink != null
          && result instanceof Result.Extended extended
          && extended.cancelRequested()) {
        taker.sink.cancelRequested(queue, id, lease);
      }
    };
  }

  /** Puts back the tasks of a subscription that has ended. */
  public void putBackAll(Subscription holder, boolean countAttempts) {
    holder.graceTimer = -1;
    new LinkedHashMap<>(holder.leases).forEach((id, held) -> putBack(id, held, countAttempts));
  }

  /** Does the same after a while, for the leases that have not ended or moved by then. */
  public void putBackAllAfter(Subscription holder, long millis) {
    if (!holder.leases.isEmpty()) {
      holder.graceTimer = loop.setTimer(millis, () -> putBackAll(holder, true));
    }
  }

  /** Ends the grace timers, which would keep an ended leadership in the heap. */
  void stop() {
    byTask.values().stream()
        .mapToLong(held -> held.holder.graceTimer)
        .filter(timer -> timer >= 0)
        .forEach(loop::cancelTimer);
  }

  private void putBack(TaskId id, Held held, boolean countAttempt) {
    if (held.completing == 0) {
      free(id, held);
      commands.submit(new Command.Release(held.queue, id, held.lease, countAttempt), IGNORED);
      onReturn.accept(held.queue);
    }
  }

  void applied(Outcome outcome) {
    for (Outcome.LeaseId ended : outcome.endedLeases()) {
      Held held = byTask.get(ended.id());
      if (held != null && held.lease == ended.lease()) {
        lose(ended.id(), held);
      }
    }
    for (Outcome.LeaseId asked : outcome.cancelRequests()) {
      Held held = byTask.get(asked.id());
      if (held != null && held.lease == asked.lease() && held.holder.sink != null) {
        held.holder.sink.cancelRequested(held.queue, asked.id(), held.lease);
      }
    }
  }

  private @Nullable Held find(String queue, TaskId id, long lease) {
    Held held = byTask.get(id);
    return held != null && held.lease == lease && held.queue.equals(queue) ? held : null;
  }

  /** A consumer whose Complete is under way learns from its answer what became of the lease. */
  private void lose(TaskId id, Held held) {
    free(id, held);
    if (held.holder.sink != null && held.completing == 0) {
      held.holder.sink.lost(held.queue, id, held.lease);
    }
  }

  private void free(TaskId id, Held held) {
    Subscription holder = held.holder;
    byTask.remove(id, held);
    holder.leases.remove(id);
    if (holder.sink != null) {
      holder.resume();
    } else if (holder.leases.isEmpty()) {
      loop.cancelTimer(holder.graceTimer);
    }
  }
}
