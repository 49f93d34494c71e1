package io.z4.server.bench;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Timestamp;
import io.z4.protocol.Task;
import io.z4.protocol.client.TaskOutcome;
import io.z4.protocol.client.Worker;
import io.z4.protocol.client.Z4Client;
import java.time.Duration;
import java.time.Instant;
import java.util.BitSet;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;

/**
 * A worker that takes the tasks of {@link MeasuredPeer#fill}. It counts each number once, so a task
 * that comes twice cannot stand in for a missing one.
 */
final class Drain {
  private static final int PATIENCE_SECONDS = 180;

  /** Of the timed tasks: from the due time, or else the push, to the handler. */
  final Latencies lateness = new Latencies();

  private final BitSet seen = new BitSet();
  private final CountDownLatch missing;
  private final Predicate<Task> isTimed;
  private final Worker worker;
  private final Instant start = Instant.now();
  private volatile Instant end;

  Drain(Z4Client z4, String queue, int tasks, Predicate<Task> isTimed, TaskOutcome outcome) {
    this.isTimed = isTimed;
    missing = new CountDownLatch(tasks);
    worker =
        z4.newWorker(queue)
            .prefetch(Driver.WINDOW - 1)
            .start(
                attempt -> {
                  take(attempt.task());
                  return outcome;
                });
  }

  static Instant dueTime(Task task) {
    Timestamp time = task.hasScheduleTime() ? task.getScheduleTime() : task.getCreatedAt();
    return Instant.ofEpochSecond(time.getSeconds(), time.getNanos());
  }

  private synchronized void take(Task task) {
    int number = task.getPayload().asReadOnlyByteBuffer().getInt();
    if (!seen.get(number)) {
      seen.set(number);
      if (isTimed.test(task)) {
        lateness.add(Duration.between(dueTime(task), Instant.now()).toNanos());
      }
      missing.countDown();
    }
  }

  /** Waits until all tasks are answered, and returns the seconds from the worker's start. */
  double seconds() throws InterruptedException {
    return secondsFrom(start);
  }

  double secondsFrom(Instant from) throws InterruptedException {
    if (end == null) {
      MeasuredPeer.sleepUntil(from);
      for (long left = missing.getCount();
          !missing.await(PATIENCE_SECONDS, TimeUnit.SECONDS);
          left = missing.getCount()) {
        assertThat(missing.getCount()).as("missing tasks").isLessThan(left);
      }
      worker.close();
      end = Instant.now();
    }
    return Duration.between(from, end).toNanos() / 1e9;
  }
}
