package io.z4.server.loop;

import io.z4.core.queue.model.Micros;
import java.util.function.LongConsumer;

/** One event-loop timer for a time of day. It may fire early, and its owner then sets it again. */
public final class WakeTimer {
  /** Timers run on a steady clock, so a long one would miss a jump of the time of day. */
  private static final long MAX_WAIT_MICROS = 1_000_000;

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
    timer = loop.setTimer(1 + Math.max(0, waitMicros) / 1000, this::fire);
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
