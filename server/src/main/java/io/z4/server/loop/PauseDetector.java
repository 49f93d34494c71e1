package io.z4.server.loop;

/** Notices when the event loop has been held up, as by a long collection or a stopped process. */
public final class PauseDetector {
  public static final long TICK_MILLIS = 250;

  private static final long PAUSE_NANOS = 750_000_000;

  private final EventLoop loop;
  private final Runnable onTick;
  private long awakeNanos;
  private long resumedNanos;
  private boolean hasPaused;
  private long timer;

  /** {@code onTick} runs once for each tick, however long a pause has made that tick. */
  public PauseDetector(EventLoop loop, Runnable onTick) {
    this.loop = loop;
    this.onTick = onTick;
    awakeNanos = loop.nanoTime();
    timer = loop.setTimer(TICK_MILLIS, this::tick);
  }

  /** Whether a pause has ended within this time. */
  public boolean pausedWithin(long millis) {
    long now = loop.nanoTime();
    if (now - awakeNanos > PAUSE_NANOS) {
      hasPaused = true;
      resumedNanos = now;
    }
    awakeNanos = now;
    return hasPaused && now - resumedNanos < millis * 1_000_000;
  }

  private void tick() {
    pausedWithin(0);
    timer = loop.setTimer(TICK_MILLIS, this::tick);
    onTick.run();
  }

  public void stop() {
    loop.cancelTimer(timer);
  }
}
