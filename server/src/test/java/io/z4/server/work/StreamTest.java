package io.z4.server.work;

import static io.z4.server.testing.Client.ack;
import static io.z4.server.testing.Client.extend;
import static io.z4.server.testing.Client.nack;
import static io.z4.server.testing.Client.task;
import static io.z4.server.work.Worker.byKey;
import static io.z4.server.work.Worker.payloads;
import static io.z4.server.work.Worker.receiveFrom;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import io.grpc.Status;
import io.z4.protocol.Ack;
import io.z4.protocol.AckBatch;
import io.z4.protocol.Completion;
import io.z4.protocol.CompletionAnswer;
import io.z4.protocol.Extend;
import io.z4.protocol.Failure;
import io.z4.protocol.HeldLease;
import io.z4.protocol.Nack;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.Return;
import io.z4.protocol.Task;
import io.z4.protocol.TaskBatch;
import io.z4.protocol.TaskReference;
import io.z4.protocol.TaskState;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What streams can do from version 2 on, through a follower. */
class StreamTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static Client client;
  private static Worker worker;
  private String queue;

  @BeforeAll
  static void start() {
    client = PEERS.form(2).get(1).client();
    worker = new Worker(client);
  }

  @BeforeEach
  void nameQueue(TestInfo test) {
    queue = test.getDisplayName();
  }

  private static AckBatch batch(Ack... acks) {
    return AckBatch.newBuilder().addAllAcks(List.of(acks)).build();
  }

  private static Ack complete(Task task, Completion.Builder completion) {
    return ack(task).toBuilder().setLease(task.getLease()).setComplete(completion).build();
  }

  private static HeldLease leaseOf(Task task) {
    return HeldLease.newBuilder()
        .setReference(Client.reference(task))
        .setLease(task.getLease())
        .build();
  }

  private static List<String> takeOneByOne(CallStream<Ack, Task> stream, int count) {
    List<Task> tasks = new ArrayList<>();
    while (tasks.size() < count) {
      Task task = stream.next();
      stream.send(
          Ack.newBuilder()
              .setReference(TaskReference.newBuilder().setTaskId(task.getId()))
              .build());
      tasks.add(task);
    }
    return payloads(tasks);
  }

  @Test
  void severalQueuesTakeTurnsWithinOneLimit() {
    String other = queue + ", with a comma";
    client.pushAll(6, i -> i < 3 ? task(queue, "a") : task(other, "b"));
    var stream = client.pull("queue", queue, "queue-bin", other, "max-in-flight", "1");
    assertThat(stream.responseHeader("z4-version")).isEqualTo("2");
    assertThat(takeOneByOne(stream, 4)).containsExactly("a", "b", "a", "b");
    stream.next();
    assertThat(client.stats(queue).getLeased() + client.stats(other).getLeased()).isEqualTo(1);
    assertThat(stream.halfClose().isOk()).isTrue();

    var ordered =
        client.pull("queue", other, "queue", queue, "in-order", "true", "max-in-flight", "1");
    assertThat(takeOneByOne(ordered, 2)).containsExactly("b", "a");
  }

  @Test
  void aLateOrRepeatedAckMayLeaveOutTheQueueOnAStreamOfSeveral() {
    client.push(queue, "");
    var stream = worker.pullBatch("queue", queue + 2, "queue", queue, "lease-millis", "1");
    Task task = stream.next().getTasks(0);
    stream.send(AckBatch.newBuilder().setMaxInFlight(0).build());
    Eventually.holds(() -> client.stats(queue).getReady() == 1);
    Ack late =
        Ack.newBuilder().setReference(TaskReference.newBuilder().setTaskId(task.getId())).build();

    stream.send(batch(late, late));

    stream.rest();
    assertThat(stream.end().getStatus().isOk()).isTrue();
    assertThat(client.stats(queue).getReady() + client.stats(queue).getLeased()).isZero();
  }

  @Test
  void aStreamWithItsOwnTermsTakesABacklogInOrder() {
    client.configure(QueueConfig.newBuilder().setId(queue).setMaxInFlight(300));
    List<String> pushed = payloads(client.pushAll(3000, i -> task(queue, "" + i)));
    assertThat(takeOneByOne(client.pull("queue", queue, "worker", "w"), 3000)).isEqualTo(pushed);
  }

  @Test
  void aBatchStreamHearsOfACancelAndOfALostLease() {
    client.push(queue, "");
    var stream = worker.pullBatch("queue", queue, "worker-bin", "wé", "lease-millis", "1");
    Task first = stream.next().getTasks(0);
    stream.send(AckBatch.newBuilder().setMaxInFlight(0).build());
    assertThat(stream.next().getLostList()).contains(leaseOf(first));
    assertThat(client.get(first).getFailuresList())
        .extracting(Failure::getWorker)
        .containsOnly("wé");
    stream.cancel();

    client.push(queue + 2, "");
    var plain = worker.pullBatch("queue", queue + 2);
    Task running = plain.next().getTasks(0);
    worker.cancel(running);
    assertThat(plain.next().getCancelRequestedList()).containsExactly(leaseOf(running));
    client.delete(running);
    assertThat(plain.next().getLostList()).containsExactly(leaseOf(running));
    plain.send(batch(extend(running, 1000)));
    assertThat(plain.next().getLostList()).containsExactly(leaseOf(running));
    assertThat(plain.rest()).isEmpty();
    assertThat(plain.end().getStatus().isOk()).isTrue();
  }

  @Test
  void leasesOutliveALostConnectionForTheGraceTime() {
    client.pushAll(2, i -> task(queue, "" + i).setKey("k" + i));
    var lost = client.pull("queue", queue, "grace-millis", "3000");
    List<Task> tasks = lost.next(2);
    lost.cancel();
    worker.cancel(tasks.get(0));

    var next = worker.pullBatch("queue", queue, "held-back", "true");
    next.send(
        batch(
            extend(tasks.get(0), 60_000).toBuilder()
                .setReference(byKey(queue, "k0"))
                .setExtend(Extend.newBuilder().setMillis(60_000).setProgress("half"))
                .build()));
    assertThat(next.next().getCancelRequestedList()).containsExactly(leaseOf(tasks.get(0)));
    assertThat(worker.receive(receiveFrom(queue).setMaxTasks(2).setWaitMillis(20_000)))
        .extracting(Task::getId)
        .containsExactly(tasks.get(1).getId());
    assertThat(client.get(tasks.get(0)))
        .extracting(Task::getLease, Task::getProgress)
        .containsExactly(tasks.get(0).getLease(), "half");
  }

  @Test
  void eachCompletionIsAnsweredAndARefusedOneKeepsItsLease() {
    client.push(queue, "");
    var stream = worker.pullBatch("queue", queue);
    Task task = stream.next().getTasks(0);
    stream.send(batch(complete(task, Completion.newBuilder().addPush(task("", "")))));
    assertThat(stream.next().getCompletions(0).getMessage()).startsWith("push[0].queue must be");
    stream.send(
        batch(
            complete(task, Completion.newBuilder().addPush(task(queue, "").addAfter("unknown")))));
    assertThat(stream.next().getCompletions(0).getStatus())
        .isEqualTo(Status.Code.NOT_FOUND.value());

    Ack good =
        complete(
            task,
            Completion.newBuilder()
                .setResult(ByteString.copyFromUtf8("42"))
                .addPush(task(queue + 2, "")));
    stream.send(batch(good, good));
    List<TaskBatch> rest = stream.rest();
    assertThat(rest).flatMap(TaskBatch::getLostList).isEmpty();
    assertThat(rest)
        .flatMap(TaskBatch::getCompletionsList)
        .map(CompletionAnswer::getStatus)
        .containsExactly(0, Status.Code.FAILED_PRECONDITION.value());
    assertThat(stream.end().getStatus().isOk()).isTrue();
    assertThat(client.get(task).getResult().toStringUtf8()).isEqualTo("42");
    assertThat(client.stats(queue + 2).getReady()).isEqualTo(1);
  }

  @Test
  void everyAnswerMayNameItsTaskByKey() {
    client.pushAll(5, i -> task(queue, "" + i).setKey("" + i).setKeepSeconds(60));
    var stream = worker.pullBatch("queue", queue, "max-in-flight", "1");
    List<UnaryOperator<Ack.Builder>> actions =
        List.of(
            ack -> ack,
            ack -> ack.setComplete(Completion.newBuilder().addPush(task(queue + 2, ""))),
            ack -> ack.setNack(Nack.newBuilder().setPermanent(true)),
            ack -> ack.setNack(Nack.newBuilder().setDelayMillis(60_000)),
            ack -> ack.setRelease(Return.newBuilder().setDelayMillis(60_000)));
    List<Task> tasks = new ArrayList<>();
    while (tasks.size() < actions.size()) {
      TaskBatch batch = stream.next();
      assertThat(batch.getLostList()).isEmpty();
      for (Task task : batch.getTasksList()) {
        Ack.Builder ack =
            Ack.newBuilder().setReference(byKey("", task.getKey())).setLease(task.getLease());
        stream.send(batch(actions.get(tasks.size()).apply(ack).build()));
        tasks.add(task);
      }
    }
    assertThat(stream.rest()).isEmpty();
    assertThat(tasks)
        .map(client::get)
        .map(task -> task.getState().name() + task.getAttempt())
        .containsExactly(
            "TASK_STATE_DONE1",
            "TASK_STATE_DONE1",
            "TASK_STATE_DEAD1",
            "TASK_STATE_SCHEDULED1",
            "TASK_STATE_SCHEDULED0");
  }

  @Test
  void aPullStreamIgnoresAStaleCompletionAndEndsWithAnyOtherRefusal() {
    client.push(queue, "");
    var stream = client.consume(queue);
    Task first = stream.next();
    stream.send(nack(first, Nack.newBuilder().setDelayMillis(0)));
    stream.send(complete(first, Completion.newBuilder()));
    stream.send(
        complete(
            stream.next(), Completion.newBuilder().addPush(task(queue, "").addAfter("unknown"))));
    assertThat(stream.end()).hasMessageContainingAll("NOT_FOUND", "unknown");
    Eventually.holds(() -> client.get(first).getState() == TaskState.TASK_STATE_READY);
  }

  @Test
  void badHeadersAreRefused() {
    for (String header : List.of("in-order", "lease-millis", "grace-millis")) {
      assertThat(client.pull("queue", queue, header, "-1").end())
          .hasMessageContainingAll("INVALID_ARGUMENT", header);
    }
    assertThat(client.pull("queue", queue, "worker", "w".repeat(256)).end())
        .hasMessageContaining("worker must be at most 255");
    String[] many =
        IntStream.range(0, 202)
            .mapToObj(i -> i % 2 == 0 ? "queue" : "q" + i)
            .toArray(String[]::new);
    assertThat(client.pull(many).end()).hasMessageContaining("queue has 101 names");
  }
}
