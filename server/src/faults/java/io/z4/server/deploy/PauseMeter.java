package io.z4.server.deploy;

import io.z4.server.testing.Load;
import java.time.Duration;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;

/** Measures the longest time in which a load had no push confirmed. Its own thread samples. */
final class PauseMeter implements AutoCloseable {
  private static final long SAMPLE_MILLIS = 50;

  private final ScheduledExecutorService sampler = Executors.newSingleThreadScheduledExecutor();
  private int confirmed;
  private long confirmedNanos = System.nanoTime();
  private volatile long longestNanos;

  PauseMeter(Load load) {
    var unused =
        sampler.scheduleWithFixedDelay(
            () -> sample(load.confirmed.size()), 0, SAMPLE_MILLIS, TimeUnit.MILLISECONDS);
  }

  private void sample(int count) {
    long now = System.nanoTime();
    longestNanos = Math.max(longestNanos, now - confirmedNanos);
    if (count > confirmed) {
      confirmed = count;
      confirmedNanos = now;
    }
  }

  Duration longest() {
    return Duration.ofNanos(longestNanos);
  }

  @Override
  public void close() {
    sampler.shutdownNow();
  }
}
