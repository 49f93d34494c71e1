package io.z4.server.delivery;

import io.vertx.core.Vertx;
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
  private static final int MAX_TASKS_PER_ROUND = 1000;

  private final WakeTimer timer;
  private final Batcher batcher;
  private final ObjIntConsumer<QueueDispatchState> expect;
  private final NavigableSet<QueueDispatchState> byTime =
      new TreeSet<>(
          Comparator.<QueueDispatchState>comparingLong(line -> line.wakeMicros)
              .thenComparing(line -> line.queue));
  private int advancing;

  DueTimer(Vertx vertx, Batcher batcher, ObjIntConsumer<QueueDispatchState> expect) {
    timer = new WakeTimer(vertx, this::fire);
    this.batcher = batcher;
    this.expect = expect;
  }

  void set(QueueDispatchState line, long wakeMicros) {
    if (wakeMicros != line.wakeMicros) {
      byTime.remove(line);
      line.wakeMicros = wakeMicros;
      if (wakeMicros != Micros.NEVER) {
        byTime.add(line);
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
            .takeWhile(line -> line.wakeMicros < nowMicros)
            .limit(MAX_TASKS_PER_ROUND)
            .toList();
    advancing = due.size();
    for (QueueDispatchState line : due) {
      int share = MAX_TASKS_PER_ROUND / due.size();
      set(line, Micros.NEVER);
      batcher.submit(new Command.Advance(line.queue, share), (result, failure) -> advanced());
      expect.accept(line, share);
    }
    arm();
  }

  private void advanced() {
    advancing--;
    arm();
  }
}
