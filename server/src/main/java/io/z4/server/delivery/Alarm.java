package io.z4.server.delivery;

import io.vertx.core.Vertx;
import io.z4.core.queue.Command;
import io.z4.core.queue.Micros;
import java.util.Comparator;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.function.ObjIntConsumer;

/**
 * One event-loop timer for the earliest due time or lease deadline of all queues. When it fires,
 * the queues that are due advance, in rounds of bounded size that they share evenly.
 */
final class Alarm {
  private static final int MAX_TASKS_PER_ROUND = 1000;

  private final WakeTimer timer;
  private final Batcher batcher;
  private final ObjIntConsumer<Line> expect;
  private final NavigableSet<Line> byTime =
      new TreeSet<>(
          Comparator.<Line>comparingLong(line -> line.wakeMicros)
              .thenComparing(line -> line.queue));
  private int advancing;

  Alarm(Vertx vertx, Batcher batcher, ObjIntConsumer<Line> expect) {
    timer = new WakeTimer(vertx, this::fire);
    this.batcher = batcher;
    this.expect = expect;
  }

  void set(Line line, long wakeMicros) {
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
    List<Line> due =
        byTime.stream()
            .takeWhile(line -> line.wakeMicros < nowMicros)
            .limit(MAX_TASKS_PER_ROUND)
            .toList();
    advancing = due.size();
    for (Line line : due) {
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
