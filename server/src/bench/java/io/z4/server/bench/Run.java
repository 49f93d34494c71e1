package io.z4.server.bench;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.server.testing.Eventually;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.SplittableRandom;
import java.util.UUID;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;

/**
 * One run of the workload on a new queue. It fails unless every task is confirmed, delivered and
 * acked.
 */
final class Run implements Driver.Listener {
  /** Latencies are from the push, or from when it was due if it is paced, to the delivery. */
  record Measure(double tasksPerSecond, double p50Millis, double p99Millis) {}

  /**
   * @param rate tasks a second, or 0 for as many as the window allows
   */
  record Plan(int payloadBytes, int window, double rate, Duration time) {
    static Plan flatOut(Duration time) {
      return new Plan(256, Driver.WINDOW, 0, time);
    }

    static Plan paced(double rate, Duration time) {
      return new Plan(256, Driver.WINDOW, rate, time);
    }

    static Plan oneAtATime(Duration time) {
      return new Plan(256, 1, 0, time);
    }
  }

  private static final int PATIENCE_SECONDS = 300;

  private final Plan plan;
  private final Semaphore unconfirmed;
  private final Semaphore deliveries = new Semaphore(0);
  private final BitSet seen = new BitSet();
  private final Histogram micros = new Histogram(3);
  private volatile Throwable failure;

  private Run(Plan plan) {
    this.plan = plan;
    unconfirmed = new Semaphore(plan.window);
  }

  static Measure of(Driver.Factory system, Plan plan) throws Exception {
    Run run = new Run(plan);
    try (Driver driver = system.open("bench-" + UUID.randomUUID(), run)) {
      return run.drive(driver);
    }
  }

  static List<Measure> repeated(Driver.Factory system, Plan plan, int times) throws Exception {
    List<Measure> measures = new ArrayList<>();
    for (int i = 0; i < times; i++) {
      measures.add(of(system, plan));
    }
    return measures;
  }

  private Measure drive(Driver driver) throws Exception {
    SplittableRandom random = new SplittableRandom();
    // One task goes ahead, so that the clock starts with the connections open.
    take(unconfirmed, 1);
    driver.push(
        ByteBuffer.allocate(plan.payloadBytes).putInt(0).putLong(System.nanoTime()).array());
    take(deliveries, 1);
    synchronized (this) {
      micros.reset();
    }
    long start = System.nanoTime();
    int pushed = 0;
    while (System.nanoTime() - start < plan.time.toNanos()) {
      take(unconfirmed, 1);
      byte[] payload = new byte[plan.payloadBytes];
      random.nextBytes(payload);
      long due = plan.rate == 0 ? System.nanoTime() : start + (long) (pushed * 1e9 / plan.rate);
      while (plan.rate > 0 && due - System.nanoTime() > 0) {
        LockSupport.parkNanos(1_000_000);
      }
      ByteBuffer.wrap(payload).putInt(++pushed).putLong(due);
      driver.push(payload);
      if (plan.window == 1) {
        take(deliveries, 1);
      }
    }
    take(unconfirmed, plan.window);
    take(deliveries, plan.window == 1 ? 0 : pushed);
    driver.finish();
    double seconds = (System.nanoTime() - start) / 1e9;
    Eventually.holds(() -> driver.remaining() == 0);
    synchronized (this) {
      assertThat(seen.nextClearBit(0)).as("tasks delivered").isEqualTo(1 + pushed);
      return new Measure(
          pushed / seconds,
          micros.getValueAtPercentile(50) / 1e3,
          micros.getValueAtPercentile(99) / 1e3);
    }
  }

  private void take(Semaphore events, int count) throws InterruptedException {
    for (int seconds = 0; !events.tryAcquire(count, 1, TimeUnit.SECONDS); seconds++) {
      if (failure != null || seconds == PATIENCE_SECONDS) {
        throw new IllegalStateException("a confirm or a task is missing", failure);
      }
    }
  }

  @Override
  public void confirmed(int tasks) {
    unconfirmed.release(tasks);
  }

  @Override
  public synchronized void delivered(ByteBuffer payload) {
    int number = payload.getInt();
    if (!seen.get(number)) {
      seen.set(number);
      micros.recordValue((System.nanoTime() - payload.getLong()) / 1000);
      deliveries.release();
    }
  }

  @Override
  public void failed(Throwable cause) {
    failure = cause;
  }
}
