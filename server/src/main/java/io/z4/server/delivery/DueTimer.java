package io.z4.server.delivery;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Micros;
import io.z4.server.loop.WakeTimer;
import java.util.Comparator;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.function.ObjIntConsumer;

/**
 * One event-loop timer for the earliest due time or lease deadline of all queues. When it fires,
 * the queues that are due advance, in rounds of bounded size that they share evenly.
 */
final class DueTimer {

  private final WakeTimer timer;
  private final int tasksPerRound;
  private final CommandQueue commands;
  private final ObjIntConsumer<QueueDispatchState> expect;
  private final NavigableSet<QueueDispatchState> byTime =
      new TreeSet<>(
          Comparator.<QueueDispatchState>comparingLong(queue -> queue.wakeMicros)
              .thenComparing(queue -> queue.name));
  private int advancing;

  DueTimer(LeaderParts parts, CommandQueue commands, ObjIntConsumer<QueueDispatchState> expect) {
    timer = new WakeTimer(parts.loop(), this::fire);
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

  void stop() {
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
    for (QueueDispatchState queue : due) {
      int share = tasksPerRound / due.size();
      set(queue, Micros.NEVER);
      commands.submit(new Command.Advance(queue.name, share), (result, failure) -> advanced());
      expect.accept(queue, share);
    }
    arm();
  }

  private void advanced() {
    advancing--;
    arm();
  }
}
