package io.z4.server.grpc;

import static io.z4.server.testing.Client.ack;
import static io.z4.server.testing.Client.code;
import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import com.google.protobuf.Timestamp;
import io.grpc.Status;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.z4.protocol.Ack;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueStats;
import io.z4.protocol.Task;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.extension.RegisterExtension;

class PullTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();
  private static Client client;
  private static int port;
  private String queue;

  @BeforeAll
  static void start() {
    TestPeer peer = PEERS.one();
    port = peer.grpcPort;
    client = peer.client();
  }

  @BeforeEach
  void nameQueue(TestInfo test) {
    queue = test.getDisplayName() + " é";
  }

  private List<Task> push(int count) {
    return client.pushAll(count, i -> task(queue, "" + i));
  }

  @Test
  void tasksArriveInOrderAndAcksRemoveThem() {
    List<String> ids = push(3000).stream().map(Task::getId).toList();

    assertThat(client.drain(queue)).extracting(Task::getId).isEqualTo(ids);
    assertThat(client.stats(queue))
        .extracting(QueueStats::getReady, QueueStats::getLeased)
        .containsExactly(0L, 0L);
    assertThat(client.config(queue).getLastDeliveredQueuedTask()).isEqualTo(ids.get(2999));
  }

  @Test
  void scheduledTasksComeByTheirTimesAndNeverEarly() {
    CallStream<Ack, Task> consumer = client.consume(queue);
    long second = Instant.now().getEpochSecond() + 2;
    client.pushAll(
        3,
        i ->
            task(queue, "" + i)
                .setScheduleTime(
                    Timestamp.newBuilder().setSeconds(second).setNanos(i == 0 ? 50_000_000 : 0)));

    Task first = consumer.next();
    assertThat(Instant.now()).isAfterOrEqualTo(Instant.ofEpochSecond(second));
    assertThat(List.of(first, consumer.next(), consumer.next()))
        .extracting(task -> task.getPayload().toStringUtf8())
        .containsExactly("1", "2", "0");
  }

  @Test
  void aLeaseEndsAtItsDeadlineAndALateAckStillCounts() {
    client.configure(QueueConfig.newBuilder().setId(queue).setAckDeadlineSeconds(1));
    push(1);
    CallStream<Ack, Task> consumer = client.consume(queue, 1);
    Task first = consumer.next();
    Task second = consumer.next();

    assertThat(first).extracting(Task::getAttempt, Task::hasLastRetry).containsExactly(1, false);
    assertThat(second).extracting(Task::getAttempt, Task::hasLastRetry).containsExactly(2, true);
    assertThat(second.getLease()).isNotEqualTo(first.getLease());
    CallStream<Ack, Task> another = client.consume("another queue");
    another.send(ack(first));
    another.halfClose();
    assertThat(code(() -> client.get(first))).isEqualTo(Status.Code.NOT_FOUND);
  }

  @Test
  void aCancelledConsumersTasksReturnAfterItsAcks() {
    List<Task> tasks = push(2);
    CallStream<Ack, Task> consumer = client.consume(queue);
    consumer.send(ack(consumer.next(2).get(0)));
    Eventually.holds(() -> client.stats(queue).getLeased() == 1);
    consumer.cancel();

    assertThat(client.consume(queue).next())
        .extracting(Task::getId, Task::getAttempt)
        .containsExactly(tasks.get(1).getId(), 2);
  }

  @Test
  void aHalfCloseCommitsTheAcksAndCountsNoAttempt() {
    List<Task> tasks = push(3);
    CallStream<Ack, Task> consumer = client.consume(queue);
    consumer.send(ack(consumer.next(3).get(1)));

    assertThat(consumer.halfClose().getCode()).isEqualTo(Status.Code.OK);
    assertThat(client.drain(queue))
        .extracting(Task::getId, Task::getAttempt)
        .containsExactly(tuple(tasks.get(0).getId(), 1), tuple(tasks.get(2).getId(), 1));
  }

  @Test
  void aSlotFreesWhoeverEndsItsLease() {
    List<Task> tasks = push(3);
    CallStream<Ack, Task> consumer = client.consume(queue, 1);
    Task first = consumer.next();

    assertThat(client.stats(queue).getLeased()).isEqualTo(1);
    client.delete(first);
    assertThat(consumer.next().getId()).isEqualTo(tasks.get(1).getId());
  }

  @Test
  void theQueuesLimitAppliesToOpenStreams() {
    push(400);
    client.consume(queue).next(256);
    assertThat(client.stats(queue).getLeased()).isEqualTo(256);

    client.configure(QueueConfig.newBuilder().setId(queue).setMaxInFlight(0));
    Eventually.holds(() -> client.stats(queue).getLeased() == 400);
  }

  @Test
  void consumersShareTasksEvenly() {
    List<CallStream<Ack, Task>> consumers =
        Stream.generate(() -> client.consume(queue)).limit(4).toList();
    push(100);

    consumers.forEach(
        consumer -> assertThat(consumer.next(25)).allMatch(task -> task.getAttempt() == 1));
  }

  @Test
  void acksThatNameNoTaskAreIgnored() {
    CallStream<Ack, Task> consumer = client.consume(queue);
    consumer.send(Ack.getDefaultInstance());
    consumer.send(ack(Task.newBuilder().setQueue("\0").setId("0".repeat(24)).build()));
    consumer.send(ack(Task.newBuilder().setQueue("unknown").setId("0".repeat(24)).build()));

    assertThat(push(1).get(0).getId()).isEqualTo(consumer.next().getId());
    assertThat(client.queueNames()).doesNotContain("unknown");
  }

  @Test
  void badCallMetadataIsRefused() {
    assertThat(
            List.of(
                client.pull(),
                client.pull("queue", ""),
                client.pull("queue-bin", "a\tb"),
                client.pull("queue", "q", "max-in-flight", "0"),
                client.pull("queue", "q", "max-in-flight", "many")))
        .allSatisfy(
            call ->
                assertThat(call.end().getStatus().getCode())
                    .isEqualTo(Status.Code.INVALID_ARGUMENT));
  }

  @Test
  void stalledConsumersDoNotBlockTheirConnection() {
    try (Client narrow =
        new Client(
            NettyChannelBuilder.forAddress("127.0.0.1", port)
                .usePlaintext()
                .flowControlWindow(65_535)
                .build())) {
      IntStream.range(0, 20).forEach(i -> narrow.consume(queue));
      client.pushAll(60, i -> task(queue, "x".repeat(200_000)));

      assertThat(narrow.push(queue, "x".repeat(200_000)).getId()).isNotEmpty();
    }
  }

  @Test
  void aConsumerThatReadsNothingGetsFewTasksAndHoldsUpNoOther() {
    client.consume(queue, 100_000);
    client.pushAll(600, i -> task(queue, "x".repeat(100_000)));

    assertThat(client.consume(queue, 100_000).next(400)).allMatch(task -> task.getAttempt() == 1);
  }
}
