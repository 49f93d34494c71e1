package io.z4.server.work;

import static io.z4.server.testing.Client.code;
import static io.z4.server.testing.Client.failure;
import static io.z4.server.testing.Client.task;
import static io.z4.server.work.Worker.done;
import static io.z4.server.work.Worker.failed;
import static io.z4.server.work.Worker.payloads;
import static io.z4.server.work.Worker.receiveFrom;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import com.google.protobuf.ByteString;
import io.grpc.Status;
import io.z4.protocol.CompleteRequest;
import io.z4.protocol.Failure;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.Task;
import io.z4.protocol.TaskState;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.net.Socket;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Receive and the fenced answers, through a follower. */
class ReceiveTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static TestPeer follower;
  private static Client client;
  private static Worker worker;
  private String queue;

  @BeforeAll
  static void start() {
    follower = PEERS.form(2).get(1);
    client = follower.client();
    worker = new Worker(client);
  }

  @BeforeEach
  void nameQueue(TestInfo test) {
    queue = test.getDisplayName();
  }

  @Test
  void itSeesEveryConfirmedPushAndEveryTaskThatIsDue() {
    assertThat(worker.receive(receiveFrom(queue))).isEmpty();
    for (int i = 0; i < 50; i++) {
      Task pushed = client.push(task(queue, "" + i).setDelayMillis(i % 3)).getTask();
      Instant due =
          Instant.ofEpochSecond(
              pushed.getScheduleTime().getSeconds(), pushed.getScheduleTime().getNanos());
      while (!Instant.now().isAfter(due.plusNanos(2000))) {
        Thread.onSpinWait();
      }
      assertThat(worker.take(queue).getId()).isEqualTo(pushed.getId());
    }
  }

  @Test
  void itTakesAllThatAreDeliverableUpToItsLimits() {
    client.pushAll(5, i -> task(queue, "" + i));
    assertThat(payloads(worker.receive(receiveFrom(queue).setMaxTasks(3))))
        .containsExactly("0", "1", "2");
    assertThat(payloads(worker.receive(receiveFrom(queue).setMaxTasks(1000).setWaitMillis(60_000))))
        .containsExactly("3", "4");

    client.pushAll(4, i -> task(queue, "x".repeat(i == 3 ? 3_900_000 : 1_100_000)));
    assertThat(
            Stream.generate(() -> worker.receive(receiveFrom(queue).setMaxTasks(10)).size())
                .limit(4))
        .containsExactly(2, 1, 1, 0);
  }

  @Test
  void callsThatDoNotWaitEachGetALargeTaskThoughAnEntryLeasesFew() {
    client.pushAll(12, i -> task(queue, "x".repeat(2_000_000)));
    var calls = Stream.generate(() -> worker.startReceive(receiveFrom(queue))).limit(12).toList();
    assertThat(calls).allSatisfy(call -> assertThat(call.next().getTasksCount()).isEqualTo(1));
  }

  @Test
  void aWaitEndsWithTheFirstTaskOrEmpty() {
    var waiting = worker.startReceive(receiveFrom(queue).setWaitMillis(60_000));
    long start = System.nanoTime();
    assertThat(worker.receive(receiveFrom(queue).setWaitMillis(300))).isEmpty();
    assertThat(System.nanoTime() - start).isGreaterThan(290_000_000);
    client.push(task(queue, "late").setDelayMillis(50));
    assertThat(payloads(waiting.next().getTasksList())).containsExactly("late");
  }

  @Test
  void queuesTakeTurnsAcrossCallsUnlessInOrder() {
    String[] queues = {queue + "a", queue + "b", queue + "c"};
    client.pushAll(18, i -> task(queues[i / 6], "abc".substring(i / 6, i / 6 + 1)));
    assertThat(Stream.generate(() -> payloads(worker.receive(receiveFrom(queues))).get(0)).limit(6))
        .containsExactly("a", "b", "c", "a", "b", "c");
    assertThat(
            payloads(
                worker.receive(receiveFrom(queues[2], queues[0]).setInOrder(true).setMaxTasks(5))))
        .containsExactly("c", "c", "c", "c", "a");
  }

  @Test
  void waitingCallsAndStreamsShareAQueue() {
    var plain = client.consume(queue);
    var named = client.pull("queue", queue, "worker", "w").awaitAccepted();
    var calls =
        Stream.generate(() -> worker.startReceive(receiveFrom(queue).setWaitMillis(60_000)))
            .limit(2)
            .toList();
    worker.awaitStarted();
    for (int i = 0; i < 6; i++) {
      client.push(queue, "" + i);
    }
    assertThat(
            List.of(
                plain.next(),
                named.next(),
                calls.get(0).next().getTasks(0),
                calls.get(1).next().getTasks(0)))
        .extracting(Task::getId)
        .doesNotHaveDuplicates();
  }

  @Test
  void aCallerThatHasGoneTakesNoTask() {
    var cancelled = worker.startReceive(receiveFrom(queue).setWaitMillis(60_000));

    worker.awaitStarted();
    cancelled.cancel();
    worker.awaitStarted();
    client.push(queue, "");
    assertThat(worker.take(queue).getAttempt()).isEqualTo(1);
  }

  @Test
  void anHttpCallerThatHasGoneTakesNoTaskAndManyOthersEachGetALargeOne() throws IOException {
    client.configure(QueueConfig.newBuilder().setId("http"));
    List<Socket> calls = new ArrayList<>();
    while (calls.size() < 60) {
      calls.add(Worker.startHttpReceive(follower, "http"));
    }
    Worker.awaitConsumers(follower, 60);
    for (Socket gone : calls.subList(0, 20)) {
      gone.close();
    }
    Worker.awaitConsumers(follower, 40);
    client.pushAll(41, i -> task("http", "x".repeat(500_000)));
    for (Socket call : calls.subList(20, 60)) {
      try (call) {
        assertThat(new String(call.getInputStream().readAllBytes(), UTF_8))
            .contains("\"attempt\":1");
      }
    }
    assertThat(client.stats("http").getReady()).isEqualTo(1);
  }

  @Test
  void answersCountOnlyUnderTheCurrentLease() {
    client.push(queue, "");
    Task first = worker.receive(receiveFrom(queue).setWorker("w1")).get(0);
    assertThat(worker.heartbeat(first, 0, "half")).isFalse();
    assertThat(client.get(first).getProgress()).isEqualTo("half");
    worker.fail(failed(first).setError("boom").setDelayMillis(0));
    Task second = worker.take(queue);
    assertThat(second.getFailuresList())
        .extracting(Failure::getWorker, Failure::getError)
        .containsExactly(tuple("w1", "boom"));
    worker.release(second, 0);
    Task third = worker.take(queue);
    assertThat(third.getAttempt()).isEqualTo(2);

    assertThat(
            List.of(
                code(() -> worker.complete(done(first))),
                code(() -> worker.fail(failed(second))),
                code(() -> worker.release(first, 0)),
                code(() -> worker.heartbeat(second, 1, ""))))
        .containsOnly(Status.Code.FAILED_PRECONDITION);
    worker.complete(done(third));
    assertThat(code(() -> worker.complete(done(third)))).isEqualTo(Status.Code.NOT_FOUND);
  }

  @Test
  void aCompletePushesOnceEvenAfterItsLeaseHasRunOut() {
    client.push(task(queue, "").setKey("k"));
    Task task = worker.receive(receiveFrom(queue).setLeaseMillis(1)).get(0);
    Eventually.holds(() -> client.get(task).getState() == TaskState.TASK_STATE_READY);
    var next = worker.startReceive(receiveFrom(queue + "next").setWaitMillis(60_000));
    CompleteRequest.Builder complete =
        done(task)
            .setReference(Worker.byKey(queue, "k"))
            .setResult(ByteString.copyFromUtf8("42"))
            .addPush(task(queue + "next", ""));
    assertThat(worker.complete(complete).getTaskIdsList())
        .containsExactly(next.next().getTasks(0).getId());
    assertThat(code(() -> worker.complete(complete))).isEqualTo(Status.Code.FAILED_PRECONDITION);
    assertThat(client.get(task).getResult().toStringUtf8()).isEqualTo("42");
    assertThat(client.stats(queue + "next").getReady()).isZero();
  }

  @Test
  void anAnswerFreesTheSlotOfTheStreamThatHoldsTheTask() {
    client.pushAll(5, i -> task(queue, "" + i));
    var stream = client.consume(queue, 1);
    worker.complete(done(stream.next()));
    worker.complete(done(stream.next()).addPush(task(queue + "next", "")));
    worker.fail(failed(stream.next()).setPermanent(true));
    worker.release(stream.next(), 600_000);
    assertThat(stream.next().getPayload().toStringUtf8()).isEqualTo("4");
  }

  @Test
  void badRequestsNameTheFieldAndItsLimit() {
    Task task = client.push(queue, "");
    assertThat(failure(() -> worker.receive(receiveFrom())))
        .hasMessageContaining("queues has 0 names");
    assertThat(failure(() -> worker.receive(receiveFrom(queue, ""))))
        .hasMessageContaining("queues[1] must be");
    assertThat(failure(() -> worker.receive(receiveFrom(queue).setMaxTasks(1001))))
        .hasMessageContaining("max_tasks is 1001, and must be from 0 to 1000");
    assertThat(failure(() -> worker.receive(receiveFrom(queue).setWaitMillis(60_001))))
        .hasMessageContaining("wait_millis is 60001");
    assertThat(failure(() -> worker.receive(receiveFrom(queue).setLeaseMillis(-1))))
        .hasMessageContaining("lease_millis is -1");
    assertThat(failure(() -> worker.heartbeat(task, 1, "x".repeat(4097))))
        .hasMessageContaining("progress has 4097 bytes");
    assertThat(
            failure(
                () ->
                    worker.complete(
                        done(task).setResult(ByteString.copyFrom(new byte[1_000_001])))))
        .hasMessageContaining("result has 1000001 bytes");
    assertThat(failure(() -> worker.complete(done(task).addPush(task("", "")))))
        .hasMessageContaining("push[0].queue must be");
  }
}
