package io.z4.server.loop;

import io.vertx.core.Vertx;
import io.z4.core.queue.model.Micros;
import java.time.Instant;
import java.util.function.LongConsumer;

/** One event-loop timer, for a time by the wall clock. It may wake early, and then is set again. */
public final class WakeTimer {
  /** Timers run on a steady clock, so a long one would miss a jump of the wall clock. */
  private static final long MAX_WAIT_MICROS = 1_000_000;

  private final Vertx vertx;
  private final LongConsumer woken;
  private long timer = -1;
  private long armedForMicros = Micros.NEVER;
  private boolean stopped;

  /** {@code woken} is given the time. */
  public WakeTimer(Vertx vertx, LongConsumer woken) {
    this.vertx = vertx;
    this.woken = woken;
  }

  public void wakeBy(long micros) {
    if (stopped || micros >= armedForMicros) {
      return;
    }
    vertx.cancelTimer(timer);
    armedForMicros = micros;
    long waitMicros = Math.min(MAX_WAIT_MICROS, micros - Micros.of(Instant.now()));
    timer =
        vertx.setTimer(
            1 + Math.max(0, waitMicros) / 1000,
            id -> {
              armedForMicros = Micros.NEVER;
              woken.accept(Micros.of(Instant.now()));
            });
  }

  public void stop() {
    stopped = true;
    vertx.cancelTimer(timer);
  }
}
