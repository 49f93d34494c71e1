package io.z4.server.client;

import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;

import com.google.protobuf.Empty;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.Failure;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.Task;
import io.z4.protocol.TaskState;
import io.z4.protocol.client.Attempt;
import io.z4.protocol.client.TaskOutcome;
import io.z4.protocol.client.TaskReferences;
import io.z4.protocol.client.Z4Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Ports;
import io.z4.server.testing.TcpProxy;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What a handler can do with its attempt, and what becomes of it when the connection breaks. */
class WorkerTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  private final BlockingQueue<Attempt> started = new LinkedBlockingQueue<>();
  private final BlockingQueue<TaskOutcome> outcomes = new LinkedBlockingQueue<>();

  /** A handler that ends each attempt when and as the test says. */
  private TaskOutcome asTold(Attempt attempt) throws InterruptedException {
    started.add(attempt);
    return outcomes.poll(Eventually.PATIENCE.toSeconds(), TimeUnit.SECONDS);
  }

  private Attempt nextAttempt() {
    return Eventually.present(() -> Optional.ofNullable(started.poll()));
  }

  private static Task end(Z4Client z4, Task task) {
    return z4.waitFor(TaskReferences.to(task), Eventually.PATIENCE);
  }

  @Test
  void aHandlerReportsProgressSnoozesFailsForGoodAndPushesWithItsResult() {
    TestPeer peer = peers.one();
    Task report = peer.client().push("q", "report");
    try (Z4Client z4 = Z4Client.connect(peer.address())) {
      z4.newWorker("q").name("zoë").start(this::asTold);
      nextAttempt();
      outcomes.add(TaskOutcome.snoozed(Duration.ofMillis(1)));
      Attempt again = nextAttempt();
      again.reportProgress("half");
      Eventually.holds(() -> peer.client().get(report).getProgress().equals("half"));
      outcomes.add(TaskOutcome.done("42").thenPush(task("q", "mail").build()));
      Task mail = nextAttempt().task();
      outcomes.add(TaskOutcome.failedPermanently("no such user"));

      assertThat(again.task().getAttempt()).isOne();
      assertThat(end(z4, report).getResult().toStringUtf8()).isEqualTo("42");
      assertThat(mail.getPayload().toStringUtf8()).isEqualTo("mail");
      assertThat(end(z4, mail).getState()).isEqualTo(TaskState.TASK_STATE_DEAD);
      assertThat(end(z4, mail).getFailuresList())
          .extracting(Failure::getWorker, Failure::getError)
          .containsExactly(tuple("zoë", "no such user"));
    }
  }

  @Test
  void aRefusedFollowUpFailsTheAttemptAlsoWhileTheWorkerCloses() {
    TestPeer peer = peers.one();
    peer.client().configure(QueueConfig.newBuilder().setId("q").setMaxAttempts(1));
    List<PushTaskRequest> refused =
        List.of(task("next", "").addAfter("unknown").build(), task("", "").build());
    for (PushTaskRequest push : refused) {
      Task task = peer.client().push("q", "");
      try (Z4Client z4 = Z4Client.connect(peer.address())) {
        z4.newWorker("q").start(this::asTold);
        nextAttempt();
        outcomes.add(TaskOutcome.done().thenPush(task("next", "").build(), push));
      }

      assertThat(peer.client().get(task).getLastError()).startsWith("the completion was refused: ");
      assertThat(peer.client().stats("next").getReady()).isZero();
    }
  }

  @Test
  void severalQueuesShareOneConcurrency() {
    TestPeer peer = peers.one();
    List<String> queues = IntStream.range(0, 100).mapToObj(i -> "é" + i + "-".repeat(36)).toList();
    List.of(99, 0, 99, 0).forEach(i -> peer.client().push(queues.get(i), ""));
    try (Z4Client z4 = Z4Client.connect(peer.address())) {
      List<String> tooLong = queues.stream().map(queue -> queue + "--").toList();
      assertThatThrownBy(() -> z4.newWorker(tooLong).start(this::asTold))
          .hasMessageContaining("4190 bytes");
      z4.newWorker(queues).name("n".repeat(255)).inOrder().concurrency(3).start(this::asTold);

      assertThat(List.of(nextAttempt(), nextAttempt(), nextAttempt()))
          .map(attempt -> queues.indexOf(attempt.task().getQueue()))
          .containsExactlyInAnyOrder(0, 0, 99);
      assertThat(z4.getQueueStats(queues.get(99)).getReady()).isOne();
      outcomes.addAll(Collections.nCopies(4, TaskOutcome.done()));
    }
  }

  @Test
  void aCancelInterruptsOnlyItsOwnTaskAndAWaitingOneNeverStarts() {
    TestPeer peer = peers.one();
    List<Task> tasks = peer.client().pushAll(3, i -> task("q", "").setKeepSeconds(60));
    try (Z4Client z4 = Z4Client.connect(peer.address())) {
      z4.newWorker("q")
          .prefetch(2)
          .start(
              attempt -> {
                attempt.onStop(Thread.currentThread()::interrupt);
                return asTold(attempt);
              });
      nextAttempt();
      Eventually.holds(() -> z4.getQueueStats("q").getLeased() == 3);
      z4.cancel(TaskReferences.to(tasks.get(1)));
      z4.cancel(TaskReferences.to(tasks.get(0)));

      assertThat(nextAttempt().task().getId()).isEqualTo(tasks.get(2).getId());
      outcomes.add(TaskOutcome.done());
      assertThat(tasks)
          .map(task -> end(z4, task).getState())
          .containsExactly(
              TaskState.TASK_STATE_CANCELLED,
              TaskState.TASK_STATE_CANCELLED,
              TaskState.TASK_STATE_DONE);
    }
  }

  @Test
  void aTaskThatIsRescheduledWhileItRunsComesAgainOnlyAfterThatRun() {
    TestPeer peer = peers.one();
    Task task = peer.client().push("q", "");
    try (Z4Client z4 = Z4Client.connect(peer.address())) {
      z4.newWorker("q").concurrency(3).start(this::asTold);
      Attempt first = nextAttempt();
      z4.reschedule(TaskReferences.to(task), Instant.EPOCH);
      Eventually.holds(() -> first.isLeaseLost() && z4.getQueueStats("q").getLeased() == 1);
      Task witness = peer.client().push("q", "");

      assertThat(nextAttempt().task().getId()).isEqualTo(witness.getId());
      outcomes.addAll(List.of(TaskOutcome.done(), TaskOutcome.done()));
      assertThat(nextAttempt().task().getId()).isEqualTo(task.getId());
      outcomes.add(TaskOutcome.done());
    }
    assertThat(peer.client().drain("q")).isEmpty();
  }

  @Test
  void aShortBreakCostsNothingAndACompletionDuringItPushesOnce() throws IOException {
    TestPeer peer = peers.one();
    peer.client().configure(QueueConfig.newBuilder().setId("q").setMaxAttempts(1));
    List<Task> tasks = peer.client().pushAll(2, i -> task("q", "").setGroupKey("g"));
    try (TcpProxy proxy = new TcpProxy(peer.grpcPort);
        Z4Client z4 = Z4Client.connect(proxy.address().toString())) {
      z4.newWorker("q").concurrency(2).start(this::asTold);
      Attempt first = nextAttempt();
      proxy.redirect(peer.grpcPort);
      Eventually.passes(
          () -> {
            first.reportProgress("back");
            assertThat(peer.client().get(tasks.get(0)).getProgress()).isEqualTo("back");
          });
      assertThat(first.shouldStop()).isFalse();
      proxy.redirect(Ports.next());
      outcomes.add(TaskOutcome.done().thenPush(task("next", "").build()));
      Eventually.holds(outcomes::isEmpty);
      proxy.redirect(peer.grpcPort);

      assertThat(nextAttempt().task().getId()).isEqualTo(tasks.get(1).getId());
      outcomes.add(TaskOutcome.done());
    }
    assertThat(peer.client().stats("q").getDead()).isZero();
    assertThat(peer.client().drain("next")).hasSize(1);
  }

  @Test
  void onVersion1ATaskThatComesAgainIsNotStartedTwice() throws IOException {
    TestPeer peer = peers.createWithOldData().start().awaitHealthy();
    List<Task> tasks = peer.client().pushAll(2, i -> task("new", "").setGroupKey("g"));
    try (TcpProxy proxy = new TcpProxy(peer.grpcPort);
        Z4Client z4 = Z4Client.connect(proxy.address().toString())) {
      z4.newWorker("new").concurrency(2).start(this::asTold);
      nextAttempt();
      proxy.redirect(peer.grpcPort);
      Eventually.holds(() -> peer.client().get(tasks.get(0)).getAttempt() == 2);
      outcomes.add(TaskOutcome.done());

      assertThat(nextAttempt().task().getId()).isEqualTo(tasks.get(1).getId());
      outcomes.add(TaskOutcome.done("too new"));
      Eventually.holds(
          () -> peer.client().get(tasks.get(1)).getLastError().contains("z4t upgrade"));
      outcomes.add(TaskOutcome.done());
    }
  }

  @Test
  void afterAnUpgradeARunningWorkerKeepsItsTaskAndGainsTheGraceTime() throws IOException {
    TestPeer peer = peers.createWithOldData().start().awaitHealthy();
    peer.client().configure(QueueConfig.newBuilder().setId("new").setMaxAttempts(1));
    Task task = peer.client().push("new", "");
    try (TcpProxy proxy = new TcpProxy(peer.grpcPort);
        Z4Client z4 = Z4Client.connect(proxy.address().toString())) {
      z4.newWorker("new").start(this::asTold);
      Attempt attempt = nextAttempt();
      assertThatThrownBy(() -> attempt.reportProgress("early")).hasMessageContaining("z4t upgrade");
      peer.client().call("z4.Admin/Upgrade", Empty.newBuilder(), ClusterInfo.getDefaultInstance());
      for (String progress : List.of("upgraded", "reconnected")) {
        Eventually.passes(
            () -> {
              attempt.reportProgress(progress);
              assertThat(peer.client().get(task).getProgress()).isEqualTo(progress);
            });
        proxy.redirect(peer.grpcPort);
      }
      outcomes.add(TaskOutcome.done("late"));

      assertThat(end(z4, task).getResult().toStringUtf8()).isEqualTo("late");
      assertThat(end(z4, task).getFailuresList()).isEmpty();
    }
  }
}
