package io.z4.server.delivery;

import io.vertx.core.Vertx;
import io.z4.core.queue.Command;
import io.z4.core.queue.Micros;
import java.time.Instant;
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

  /** Timers run on a steady clock, so a long one would miss a jump of the wall clock. */
  private static final long MAX_WAIT_MICROS = 1_000_000;

  private final Vertx vertx;
  private final Batcher batcher;
  private final ObjIntConsumer<Line> expect;
  private final NavigableSet<Line> byTime =
      new TreeSet<>(
          Comparator.<Line>comparingLong(line -> line.wakeMicros)
              .thenComparing(line -> line.queue));
  private long timer = -1;
  private long armedForMicros = Micros.NEVER;
  private int advancing;
  private boolean stopped;

  Alarm(Vertx vertx, Batcher batcher, ObjIntConsumer<Line> expect) {
    this.vertx = vertx;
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
    stopped = true;
    vertx.cancelTimer(timer);
  }

  private void arm() {
    if (stopped
        || advancing > 0
        || byTime.isEmpty()
        || byTime.first().wakeMicros >= armedForMicros) {
      return;
    }
    vertx.cancelTimer(timer);
    armedForMicros = byTime.first().wakeMicros;
    long waitMicros = Math.min(MAX_WAIT_MICROS, armedForMicros - Micros.of(Instant.now()));
    timer = vertx.setTimer(1 + Math.max(0, waitMicros) / 1000, id -> fire());
  }

  private void fire() {
    armedForMicros = Micros.NEVER;
    long nowMicros = Micros.of(Instant.now());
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
