package io.z4.server.loop;

import io.z4.core.queue.model.Micros;
import java.util.function.LongConsumer;

/** One event-loop timer for a time of day. It may fire early, and its owner then sets it again. */
public final class WakeTimer {
  /** Timers run on a steady clock, so a long one would miss a jump of the time of day. */
  private static final long MAX_WAIT_MICROS = 1_000_000;

  /** A timer that is later than this tells of a pause. */
  private static final long PAUSE_NANOS = 500_000_000;

  private static final long CATCH_UP_MILLIS = 100;

  private final EventLoop loop;
  private final LongConsumer onWake;
  private long timer = -1;
  private long armedForMicros = Micros.NEVER;
  private boolean stopped;

  /** {@code onWake} is given the time of day. */
  public WakeTimer(EventLoop loop, LongConsumer onWake) {
    this.loop = loop;
    this.onWake = onWake;
  }

  public void wakeBy(long micros) {
    if (stopped || micros >= armedForMicros) {
      return;
    }
    loop.cancelTimer(timer);
    armedForMicros = micros;
    long waitMicros = Math.min(MAX_WAIT_MICROS, micros - loop.nowMicros());
    long millis = 1 + Math.max(0, waitMicros) / 1000;
    long dueNanos = loop.nanoTime() + millis * 1_000_000;
    timer = loop.setTimer(millis, () -> fireUnlessPaused(dueNanos));
  }

  /**
   * After a pause of the process, timers fire before sockets are read. The acks and extensions that
   * arrived in time go first, so that the pause ends no lease.
   */
  private void fireUnlessPaused(long dueNanos) {
    if (loop.nanoTime() - dueNanos > PAUSE_NANOS) {
      armedForMicros = Long.MIN_VALUE;
      timer = loop.setTimer(CATCH_UP_MILLIS, this::fire);
    } else {
      fire();
    }
  }

  private void fire() {
    armedForMicros = Micros.NEVER;
    onWake.accept(loop.nowMicros());
  }

  public void stop() {
    stopped = true;
    loop.cancelTimer(timer);
  }
}
