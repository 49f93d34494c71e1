package io.z4.server.client;

import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;
import static org.assertj.core.api.Assertions.tuple;

import io.z4.core.disk.Syncer;
import io.z4.protocol.CatchUp;
import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueStats;
import io.z4.protocol.Schedule;
import io.z4.protocol.Task;
import io.z4.protocol.TaskState;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.client.Delivery;
import io.z4.protocol.client.Worker;
import io.z4.protocol.client.Z4Client;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Ports;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Flow;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The client lives in the protocol module, and is tested here, where there are peers. */
class JavaClientTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  private static Z4Exception failure(CompletableFuture<?> future) {
    return (Z4Exception) catchThrowableOfType(CompletionException.class, future::join).getCause();
  }

  @Test
  void pushesKeepTheirOrderAndARefusalHitsOnlyItsOwn() {
    TestPeer follower = peers.form(2).get(1);
    try (Z4Client z4 = Z4Client.connect("127.0.0.1:" + Ports.next() + "," + follower.address())) {
      z4.updateQueue(QueueConfig.newBuilder().setId("full").setMaxTasks(1).build());
      z4.push("full", new byte[3_999_000]);
      List<CompletableFuture<String>> ids =
          IntStream.range(0, 5000)
              .mapToObj(i -> z4.async().push(i == 2500 ? "full" : "q", new byte[1]))
              .collect(Collectors.toCollection(ArrayList::new));

      assertThat(failure(ids.remove(2500)).code()).isEqualTo(Z4Exception.Code.RESOURCE_EXHAUSTED);
      assertThat(failure(z4.async().push("", new byte[0])).code())
          .isEqualTo(Z4Exception.Code.INVALID_ARGUMENT);
      List<String> pushed = ids.stream().map(CompletableFuture::join).toList();
      assertThat(follower.client().drain("q")).extracting(Task::getId).isEqualTo(pushed);
      assertThat(follower.metric("z4_create_task_request_total"))
          .as("calls that went through the follower")
          .isLessThan(100);
    }
  }

  @Test
  void afterAnUnknownOutcomeOnlyAPushWithAKeyIsRepeated() {
    CompletableFuture<Boolean> open = new CompletableFuture<>();
    AtomicBoolean holding = new AtomicBoolean();
    Syncer valve =
        new Syncer() {
          @Override
          public void sync(Path file, FileChannel channel) {
            var unused = holding.get() && open.join();
          }
        };
    // The leader stores both pushes, and steps down when its only follower stays silent.
    TestPeer peer = peers.one();
    peer.client().add(peers.create().syncWith(valve).start());
    try (Z4Client one = Z4Client.connect(peer.address());
        Z4Client other = Z4Client.connect(peer.address())) {
      List.of(one, other).forEach(client -> client.getQueue("q"));
      holding.set(true);
      CompletableFuture<String> keyed =
          one.async().push(task("keyed", "").setDedupKey("k").build());
      Z4Exception unknown = failure(other.async().push("plain", new byte[0]));
      open.complete(true);

      assertThat(unknown.isOutcomeUnknown()).isTrue();
      String id = keyed.join();
      assertThat(peer.client().drain("keyed")).extracting(Task::getId).containsExactly(id);
      assertThat(peer.client().drain("plain")).hasSize(1);
    } finally {
      open.complete(true);
    }
  }

  @Test
  void withNoPeerACallIsRejectedInTime() {
    try (Z4Client z4 = Z4Client.connect("127.0.0.1:" + Ports.next(), Duration.ofMillis(100))) {
      assertThat(
              List.of(
                  failure(z4.async().push("q", new byte[0])), failure(z4.async().getQueue("q"))))
          .allMatch(
              failure ->
                  failure.code() == Z4Exception.Code.UNAVAILABLE && !failure.isOutcomeUnknown());
    }
  }

  @Test
  void aWorkerAcksOnReturnAndNacksWithTheMessage() {
    TestPeer peer = peers.one();
    try (Z4Client z4 = Z4Client.connect(peer.address())) {
      z4.updateQueue(
          QueueConfig.newBuilder().setId("q").setMaxAttempts(2).setRetryMinMillis(1).build());
      List<String> ids = z4.pushAll(List.of(task("q", "good").build(), task("q", "bad").build()));
      z4.worker(
          "q",
          2,
          task -> {
            if (task.getId().equals(ids.get(1))) {
              throw new IOException("smtp 550");
            }
          });

      Eventually.passes(
          () ->
              assertThat(
                      z4.listTasks(ListTasksRequest.newBuilder().setQueue("q").build())
                          .getTasksList())
                  .extracting(Task::getId, Task::getState, Task::getLastError)
                  .containsExactly(tuple(ids.get(1), TaskState.TASK_STATE_DEAD, "smtp 550")));
    }
  }

  @Test
  void aWorkerHoldsOnlyWhatItRunsKeepsItThroughAFailoverAndFinishesOnClose()
      throws InterruptedException {
    List<TestPeer> all = peers.form(3);
    Client client = all.get(1).client();
    client.configure(QueueConfig.newBuilder().setId("q").setAckDeadlineSeconds(3));
    List<Task> tasks = client.pushAll(3, i -> task("q", ""));
    client.push("witness", "");
    client.consume("witness").next();
    Semaphore started = new Semaphore(0);
    CountDownLatch finish = new CountDownLatch(1);
    try (Z4Client z4 = Z4Client.connect(all.get(0).address() + "," + all.get(1).address())) {
      Worker worker =
          z4.worker(
              "q",
              2,
              task -> {
                started.release();
                finish.await();
              });
      try {
        started.acquire(2);
        assertThat(client.stats("q").getLeased()).isEqualTo(2);
        all.get(0).stop();
        // By then the grace time has passed, and the first deadline too.
        Eventually.holds(() -> client.stats("witness").getReady() == 1);
        assertThat(List.of(client.get(tasks.get(0)), client.get(tasks.get(1))))
            .extracting(Task::getState, Task::getAttempt)
            .containsOnly(tuple(TaskState.TASK_STATE_LEASED, 1));
      } finally {
        finish.countDown();
      }
      worker.close();
    }

    assertThat(client.drain("q"))
        .hasSize(1 - started.availablePermits())
        .allMatch(task -> task.getAttempt() == 1);
  }

  @Test
  void aClosingWorkerTakesNoNewTaskAndTheClientWaitsForItsCalls() throws InterruptedException {
    TestPeer peer = peers.one();
    Client client = peer.client();
    List<Task> tasks = client.pushAll(4, i -> task("q", ""));
    CountDownLatch running = new CountDownLatch(2);
    CountDownLatch finish = new CountDownLatch(1);
    CompletableFuture<Worker> worker = new CompletableFuture<>();
    try (Z4Client z4 = Z4Client.connect(peer.address())) {
      Worker.Handler handler =
          task -> {
            running.countDown();
            running.await();
            worker.join().close();
            if (task.getId().equals(tasks.get(0).getId())) {
              finish.await();
            }
          };
      worker.complete(z4.worker("q", 2, handler));
      try {
        running.await();
        Eventually.passes(
            () ->
                assertThat(client.stats("q"))
                    .extracting(QueueStats::getLeased, QueueStats::getReady)
                    .containsExactly(1L, 2L));
      } finally {
        finish.countDown();
      }
      var unused = z4.async().pushAll(List.of(task("last", "").build()));
    }

    assertThat(client.drain("q")).hasSize(2);
    assertThat(client.drain("last")).hasSize(1);
  }

  @Test
  void aSubscriberGetsNoMoreThanItRequestsAndCanAckAfterCancelling() throws InterruptedException {
    TestPeer peer = peers.one();
    peer.client().pushAll(10, i -> task("q", ""));
    BlockingQueue<Object> signals = new LinkedBlockingQueue<>();
    try (Z4Client z4 = Z4Client.connect(peer.address())) {
      z4.tasks("q", 5)
          .subscribe(
              new Flow.Subscriber<>() {
                @Override
                public void onSubscribe(Flow.Subscription subscription) {
                  signals.add(subscription);
                }

                @Override
                public void onNext(Delivery delivery) {
                  signals.add(delivery);
                }

                @Override
                public void onError(Throwable failure) {
                  signals.add(failure);
                }

                @Override
                public void onComplete() {
                  signals.add("complete");
                }
              });
      Flow.Subscription subscription = (Flow.Subscription) signals.take();
      subscription.request(2);
      List<Object> deliveries = List.of(signals.take(), signals.take());
      assertThat(peer.client().stats("q").getLeased()).isEqualTo(5);
      subscription.cancel();
      deliveries.forEach(delivery -> ((Delivery) delivery).ack());

      Eventually.holds(() -> peer.client().stats("q").getReady() == 8);
    }
    assertThat(signals).isEmpty();
  }

  @Test
  void aScheduleFiresEachTimeOnceThroughAFailover() {
    List<TestPeer> all = peers.form(3);
    try (Z4Client z4 = Z4Client.connect(all.get(1).address())) {
      Schedule created =
          z4.putSchedule(
              Schedule.newBuilder()
                  .setName("tick")
                  .setIntervalMillis(100)
                  .setCatchUp(CatchUp.CATCH_UP_ALL)
                  .setCatchUpLimit(1000)
                  .setTask(task("q", "x"))
                  .build());
      Eventually.holds(() -> all.get(1).client().stats("q").getReady() >= 5);
      all.get(0).stop();
      long before = Eventually.answer(() -> all.get(1).client().stats("q")).getReady();
      Eventually.holds(() -> all.get(1).client().stats("q").getReady() >= before + 5);
      Schedule paused = z4.pauseSchedule("tick", true);

      List<Task> tasks = all.get(1).client().drain("q");
      com.google.protobuf.Timestamp next = created.getNextTimes(0);
      Instant first = Instant.ofEpochSecond(next.getSeconds(), next.getNanos());
      assertThat(created.getNextTimesCount()).isEqualTo(3);
      assertThat(tasks)
          .extracting(Task::getMetadataMap)
          .isEqualTo(
              IntStream.range(0, tasks.size())
                  .mapToObj(
                      i ->
                          Map.of(
                              "z4-schedule",
                              "tick",
                              "z4-schedule-time",
                              first.plusMillis(100L * i).toString()))
                  .toList());
      assertThat(paused.getLastTaskId()).isEqualTo(tasks.get(tasks.size() - 1).getId());
      assertThat(z4.get("q", z4.runSchedule("tick").getLastTaskId()).getPayload().toStringUtf8())
          .isEqualTo("x");
      z4.deleteSchedule("tick");
      assertThat(z4.listSchedules("").getSchedulesList()).isEmpty();
    }
  }
}
