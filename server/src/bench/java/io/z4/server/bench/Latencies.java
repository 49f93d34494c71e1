package io.z4.server.bench;

import io.grpc.StatusRuntimeException;
import io.z4.protocol.Z4Exception;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;

/** The times of many calls or deliveries. One thread at a time uses it. */
final class Latencies {
  /** One call, given its number. */
  interface Call {
    void make(int number) throws Exception;
  }

  private final Histogram nanos = new Histogram(3);
  private int failures;

  /** Makes calls one after the other. The first fifth of them warm up, and do not count. */
  static Latencies of(int calls, Call call) throws Exception {
    Latencies times = new Latencies();
    for (int i = 0; i < calls; i++) {
      long start = System.nanoTime();
      call.make(i);
      if (i >= calls / 5) {
        times.add(System.nanoTime() - start);
      }
    }
    return times;
  }

  /**
   * Makes a call every 10 ms while some work runs. A slow call also counts for those that it has
   * delayed.
   */
  static Latencies during(Callable<?> work, Call call) throws Exception {
    long interval = TimeUnit.MILLISECONDS.toNanos(10);
    Latencies times = new Latencies();
    FutureTask<?> running = MeasuredPeer.inBackground(work);
    for (int i = 0; !running.isDone(); i++) {
      long start = System.nanoTime();
      try {
        call.make(i);
      } catch (Z4Exception | StatusRuntimeException e) {
        times.failures++;
      }
      times.nanos.recordValueWithExpectedInterval(System.nanoTime() - start, interval);
      LockSupport.parkNanos(start + interval - System.nanoTime());
    }
    running.get();
    return times;
  }

  void add(long time) {
    nanos.recordValue(Math.max(0, time));
  }

  @Override
  public String toString() {
    return "p50 %.1f, p99 %.1f, longest %.0f ms of %,d%s"
        .formatted(
            nanos.getValueAtPercentile(50) / 1e6,
            nanos.getValueAtPercentile(99) / 1e6,
            nanos.getMaxValue() / 1e6,
            nanos.getTotalCount(),
            failures == 0 ? "" : ", and " + failures + " FAILED");
  }
}
