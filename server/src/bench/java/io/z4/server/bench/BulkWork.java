package io.z4.server.bench;

import static io.z4.server.bench.MeasuredPeer.await;
import static io.z4.server.bench.MeasuredPeer.report;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.MoveTasksRequest;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.Schedule;
import io.z4.protocol.TaskFilter;
import io.z4.protocol.TaskList;
import io.z4.protocol.TaskState;
import io.z4.protocol.client.Z4Client;
import io.z4.server.bench.MeasuredPeer.Shape;
import io.z4.server.testing.Client;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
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

/** How long work on many tasks or schedules takes, and what it does to another queue. */
final class BulkWork {
  private static final int SCHEDULES = 10_000;

  private BulkWork() {}

  /** The filter matches one task in 1,000. */
  static void sweeps(int tasks) throws Exception {
    try (MeasuredPeer on = new MeasuredPeer()) {
      Z4Client z4 = on.z4;
      on.fill("bulk", tasks, (task, i) -> task.setTtlSeconds(1).putMetadata("user", "" + i % 1000));
      await(() -> z4.getQueueStats("bulk").getDead() == tasks);
      assertThat(on.beside("redrive", () -> z4.redrive("bulk"))).isEqualTo(tasks);
      TaskFilter filter = TaskFilter.newBuilder().putMetadata("user", "999").build();
      assertThat(on.beside("list by a filter", () -> count(z4, filter))).isEqualTo(tasks / 1000);
      var move = MoveTasksRequest.newBuilder().setQueue("bulk").setTo("moved").setFilter(filter);
      assertThat(on.beside("move by a filter", () -> z4.moveTasks(move.build())))
          .isEqualTo(tasks / 1000);
      assertThat(on.beside("purge", () -> z4.purgeQueue("bulk", TaskState.TASK_STATE_UNSPECIFIED)))
          .isEqualTo(tasks - tasks / 1000);
    }
  }

  private static int count(Z4Client z4, TaskFilter filter) {
    var request = ListTasksRequest.newBuilder().setQueue("bulk").setFilter(filter);
    int count = 0;
    do {
      TaskList page = z4.listTasks(request.build());
      count += page.getTasksCount();
      request.setPageToken(page.getNextPageToken());
    } while (!request.getPageToken().isEmpty());
    return count;
  }

  /** Each of 64 producers sends its next batch as soon as the last one is confirmed. */
  static void overload(TestPeer peer) throws Exception {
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
      Latencies pushes =
          Latencies.during(CompletableFuture.allOf(all)::get, i -> peer.client().push("other", ""));
      report("%,d tasks in batches of %d; another queue's pushes: %s", pushed.get(), size, pushes);
    }
    producers.shutdown();
  }

  static void dueAtOnce(int most) throws Exception {
    try (MeasuredPeer on = new MeasuredPeer()) {
      for (int tasks : List.of(most / 10, most)) {
        Instant due = MeasuredPeer.afterFill(tasks, 40_000);
        on.fill("due", tasks, MeasuredPeer.dueWithin(due, Duration.ZERO));
        Drain drain = on.drain("due", tasks);
        MeasuredPeer.expectBefore(due);
        MeasuredPeer.sleepUntil(due);
        on.beside("delivery of all %,d".formatted(tasks), drain::seconds);
      }
    }
  }

  static void schedules() throws IOException {
    try (MeasuredPeer on = new MeasuredPeer()) {
      Z4Client z4 = on.z4;
      Instant minute = Instant.now().plusSeconds(80).truncatedTo(ChronoUnit.MINUTES);
      Schedule.Builder schedule =
          Schedule.newBuilder()
              .setCron(minute.atZone(ZoneOffset.UTC).getMinute() + " * * * *")
              .setTask(on.task("fired", 0, Shape.PLAIN));
      IntStream.range(0, SCHEDULES)
          .mapToObj(i -> z4.async().putSchedule(schedule.setName("s" + i).build()))
          .toList()
          .forEach(CompletableFuture::join);
      await(() -> z4.getQueueStats("fired").getReady() == SCHEDULES);
      report(
          "%d schedules: all pushed %d ms after their minute",
          SCHEDULES, Duration.between(minute, Instant.now()).toMillis());
    }
  }
}
