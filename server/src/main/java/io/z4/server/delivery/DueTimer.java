package io.z4.server.delivery;

import io.vertx.core.Completable;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskState;
import io.z4.server.loop.EventLoop;
import io.z4.server.loop.WakeTimer;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.function.ObjIntConsumer;

/**
 * One event-loop timer for the earliest due time or lease deadline of all queues. When it fires,
 * the queues that are due advance, in rounds of bounded size that they share evenly.
 *
 * <p>One entry can set more timers than a round handles. So a queue that is due also advances by as
 * many timers as each large entry has set in it, and keeps pace with any rate of pushes.
 */
final class DueTimer {

  /** A round takes a few entries' time, so it keeps pace with entries of this part of its size. */
  private static final int ENTRIES_PER_ROUND = 8;

  private final EventLoop loop;
  private final WakeTimer timer;
  private final int tasksPerRound;
  private final CommandQueue commands;
  private final ObjIntConsumer<QueueDispatchState> expect;
  private final NavigableSet<QueueDispatchState> byTime =
      new TreeSet<>(
          Comparator.<QueueDispatchState>comparingLong(queue -> queue.wakeMicros)
              .thenComparing(queue -> queue.name));
  private int advancing;
  private boolean stopped;

  DueTimer(LeaderParts parts, CommandQueue commands, ObjIntConsumer<QueueDispatchState> expect) {
    loop = parts.loop();
    timer = new WakeTimer(loop, this::fire);
    tasksPerRound = parts.limits().tasksPerRound();
    this.commands = commands;
    this.expect = expect;
  }

  void set(QueueDispatchState queue, long wakeMicros) {
    if (wakeMicros != queue.wakeMicros) {
      byTime.remove(queue);
      queue.wakeMicros = wakeMicros;
      if (wakeMicros != Micros.NEVER) {
        byTime.add(queue);
        arm();
      }
    }
  }

  /** Call this with the results of each entry, once its wake times are {@linkplain #set set}. */
  void keepPace(List<Result> results, Map<String, QueueDispatchState> queues) {
    long nowMicros = loop.nowMicros();
    if (stopped || byTime.isEmpty() || byTime.first().wakeMicros >= nowMicros) {
      return;
    }
    Map<String, Integer> timers = new LinkedHashMap<>();
    results.forEach(result -> countTimers(result, timers));
    if (timers.values().stream().mapToInt(count -> count).sum()
        <= tasksPerRound / ENTRIES_PER_ROUND) {
      return;
    }
    timers.forEach(
        (name, count) -> {
          QueueDispatchState queue = queues.get(name);
          if (queue != null && queue.wakeMicros < nowMicros) {
            commands.submit(new Command.Advance(name, count), (result, failure) -> {});
            expect.accept(queue, count);
          }
        });
  }

  /** Adds, by queue, the most timers that a command may have set. */
  private static void countTimers(Result result, Map<String, Integer> timers) {
    if (result instanceof Result.Pushed pushed) {
      Task task = pushed.task();
      int dueTime = task.state() == TaskState.SCHEDULED ? 1 : 0;
      int timeToLive = task.options().ttlSeconds() > 0 ? 1 : 0;
      // The result does not tell whether there was a deduplication key, so one is assumed.
      timers.merge(task.queue(), 1 + dueTime + timeToLive, Integer::sum);
    } else if (result instanceof Result.PushedAll all) {
      all.results().forEach(each -> countTimers(each, timers));
    } else if (result instanceof Result.Leased leased) {
      leased.tasks().forEach(task -> timers.merge(task.queue(), 1, Integer::sum));
    }
  }

  void stop() {
    stopped = true;
    timer.stop();
  }

  private void arm() {
    if (advancing == 0 && !byTime.isEmpty()) {
      timer.wakeBy(byTime.first().wakeMicros);
    }
  }

  private void fire(long nowMicros) {
    List<QueueDispatchState> due =
        byTime.stream()
            .takeWhile(queue -> queue.wakeMicros < nowMicros)
            .limit(tasksPerRound)
            .toList();
    advancing = due.size();
    advance(due, tasksPerRound, (result, failure) -> advanced());
    arm();
  }

  /**
   * Advances those that are due and have nothing to deliver, by a small step outside the rounds.
   */
  void advanceNow(List<QueueDispatchState> queues) {
    long nowMicros = loop.nowMicros();
    advance(
        queues.stream().filter(queue -> queue.ready == 0 && queue.wakeMicros < nowMicros).toList(),
        tasksPerRound / ENTRIES_PER_ROUND,
        (result, failure) -> {});
  }

  private void advance(List<QueueDispatchState> due, int tasks, Completable<Result> done) {
    for (QueueDispatchState queue : due) {
      int share = Math.max(1, tasks / due.size());
      set(queue, Micros.NEVER);
      commands.submit(new Command.Advance(queue.name, share), done);
      expect.accept(queue, share);
    }
  }

  private void advanced() {
    advancing--;
    arm();
  }
}
