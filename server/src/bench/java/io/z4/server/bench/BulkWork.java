package io.z4.server.bench;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.util.Timestamps;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.Schedule;
import io.z4.protocol.TaskState;
import io.z4.protocol.client.Worker;
import io.z4.protocol.client.Z4Client;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.TestPeer;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.temporal.ChronoUnit;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.HdrHistogram.Histogram;

/** How long work on many tasks or schedules takes, and what it does to another queue. */
final class BulkWork {
  private static final int TASKS = 1_000_000;
  private static final int SCHEDULES = 10_000;

  private final TestPeer peer;

  BulkWork(TestPeer peer) {
    this.peer = peer;
  }

  void sweeps() throws InterruptedException {
    try (Z4Client z4 = Z4Client.connect(peer.address())) {
      List<PushTaskRequest> batch =
          Collections.nCopies(2000, Client.task("bulk", "x".repeat(256)).setTtlSeconds(1).build());
      IntStream.range(0, TASKS / batch.size()).forEach(i -> z4.pushAll(batch));
      Eventually.holds(() -> peer.client().stats("bulk").getDead() == TASKS);
      beside("redrive", z4.async().redrive("bulk"));
      beside("purge", z4.async().purgeQueue("bulk", TaskState.TASK_STATE_UNSPECIFIED));
    }
  }

  /** Each of 64 producers sends its next batch as soon as the last one is confirmed. */
  void overload() throws InterruptedException {
    ExecutorService producers = Executors.newCachedThreadPool();
    for (int size : List.of(1000, 10_000)) {
      var task = Client.task("bulk", "x".repeat(256)).build();
      var batch = PushBatchRequest.newBuilder().addAllTasks(Collections.nCopies(size, task));
      long endNanos = System.nanoTime() + Duration.ofSeconds(20).toNanos();
      AtomicLong pushed = new AtomicLong();
      Client client = peer.client().within(Duration.ofMinutes(2));
      Runnable produce =
          () -> {
            while (System.nanoTime() < endNanos) {
              client.call(
                  "z4.Queue/PushBatch", batch.clone(), PushBatchResponse.getDefaultInstance());
              pushed.addAndGet(size);
            }
          };
      var all =
          Stream.generate(() -> CompletableFuture.runAsync(produce, producers))
              .limit(64)
              .toArray(CompletableFuture<?>[]::new);
      beside(
          "pushes in batches of " + size + ", in all",
          CompletableFuture.allOf(all).thenApply(done -> pushed.get()));
    }
    producers.shutdown();
  }

  void dueAtOnce() throws InterruptedException {
    try (Z4Client z4 = Z4Client.connect(peer.address())) {
      for (int tasks : List.of(TASKS / 10, TASKS)) {
        String queue = "due" + tasks;
        Instant due = Instant.now().plusSeconds(10 + tasks / 25_000);
        PushTaskRequest task =
            Client.task(queue, "x".repeat(256))
                .setScheduleTime(Timestamps.fromMillis(due.toEpochMilli()))
                .build();
        IntStream.range(0, tasks / 2000).forEach(i -> z4.pushAll(Collections.nCopies(2000, task)));
        CompletableFuture<Long> delivered = new CompletableFuture<>();
        AtomicLong count = new AtomicLong();
        Worker worker =
            z4.worker(
                queue,
                1,
                999,
                each -> {
                  if (count.incrementAndGet() == tasks) {
                    delivered.complete(count.get());
                  }
                });
        assertThat(Instant.now()).as("the end of the pushes").isBefore(due);
        Thread.sleep(Duration.between(Instant.now(), due).toMillis());
        beside("delivery", delivered);
        worker.close();
      }
    }
  }

  /** A push is due every 10 ms, and its time counts from then. */
  private void beside(String name, CompletableFuture<Long> work) throws InterruptedException {
    Histogram micros = new Histogram(3);
    long start = System.nanoTime();
    while (!work.isDone()) {
      long before = System.nanoTime();
      peer.client().push("other", "");
      micros.recordValueWithExpectedInterval((System.nanoTime() - before) / 1000, 10_000);
      Thread.sleep(10);
    }
    System.out.printf(
        "%s of %d tasks: %.1f s; pushes to another queue: p99 %.0f ms%n",
        name,
        work.join(),
        (System.nanoTime() - start) / 1e9,
        micros.getValueAtPercentile(99) / 1e3);
  }

  void schedules() {
    try (Z4Client z4 = Z4Client.connect(peer.address())) {
      Instant minute = Instant.now().plusSeconds(80).truncatedTo(ChronoUnit.MINUTES);
      String cron = minute.atZone(ZoneOffset.UTC).getMinute() + " * * * *";
      IntStream.range(0, SCHEDULES)
          .mapToObj(
              i ->
                  z4.async()
                      .putSchedule(
                          Schedule.newBuilder()
                              .setName("s" + i)
                              .setCron(cron)
                              .setTask(Client.task("fired", "x".repeat(256)))
                              .build()))
          .toList()
          .forEach(CompletableFuture::join);
      await()
          .atMost(Duration.ofMinutes(2))
          .pollInterval(Duration.ofMillis(20))
          .until(() -> peer.client().stats("fired").getReady() == SCHEDULES);
      System.out.printf(
          "%d schedules: all pushed %d ms after their minute%n",
          SCHEDULES, Duration.between(minute, Instant.now()).toMillis());
    }
  }
}
