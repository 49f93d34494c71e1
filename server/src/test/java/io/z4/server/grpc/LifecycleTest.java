package io.z4.server.grpc;

import static io.z4.server.testing.Client.ack;
import static io.z4.server.testing.Client.code;
import static io.z4.server.testing.Client.extend;
import static io.z4.server.testing.Client.nack;
import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.Status;
import io.z4.protocol.Ack;
import io.z4.protocol.AckBatch;
import io.z4.protocol.DeleteQueueRequest;
import io.z4.protocol.Nack;
import io.z4.protocol.PurgeQueueRequest;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.PushTaskResponse;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.RescheduleRequest;
import io.z4.protocol.Task;
import io.z4.protocol.TaskBatch;
import io.z4.protocol.TaskState;
import io.z4.protocol.TransferLeaderRequest;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Every call goes through a follower. */
class LifecycleTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();
  private static Client client;
  private String queue;

  @BeforeAll
  static void start() {
    client = PEERS.form(2).get(1).client();
  }

  @BeforeEach
  void nameQueue(TestInfo test) {
    queue = test.getDisplayName();
  }

  private QueueConfig.Builder settings() {
    return QueueConfig.newBuilder().setId(queue);
  }

  private List<String> pushBatch(PushTaskRequest.Builder... tasks) {
    return client
        .call(
            "z4.Queue/PushBatch",
            PushBatchRequest.newBuilder()
                .addAllTasks(Arrays.stream(tasks).map(PushTaskRequest.Builder::build).toList()),
            PushBatchResponse.getDefaultInstance())
        .getTaskIdsList();
  }

  private Task reschedule(Task task) {
    return client.call(
        "z4.Queue/Reschedule",
        RescheduleRequest.newBuilder().setReference(Client.reference(task)),
        Task.getDefaultInstance());
  }

  @Test
  void aTaskBacksOffDiesWithItsErrorAndIsRedriven() {
    client.configure(settings().setMaxAttempts(2).setRetryMinMillis(60_000));
    Task task = client.push(queue, "");
    CallStream<Ack, Task> consumer = client.consume(queue, 1);
    consumer.send(nack(consumer.next(), Nack.newBuilder()));
    Eventually.holds(() -> client.get(task).getState() == TaskState.TASK_STATE_SCHEDULED);
    assertThat(client.get(task).getScheduleTime().getSeconds())
        .isGreaterThanOrEqualTo(task.getCreatedAt().getSeconds() + 60);

    reschedule(task);
    consumer.send(nack(consumer.next(), Nack.newBuilder().setError("x" + "é".repeat(3_000_000))));

    Eventually.holds(() -> client.stats(queue).getDead() == 1);
    assertThat(client.get(task).getLastError()).isEqualTo("x" + "é".repeat(2047));
    assertThat(code(() -> reschedule(task))).isEqualTo(Status.Code.FAILED_PRECONDITION);
    assertThat(
            client.count(
                "Redrive", RedriveRequest.newBuilder().setQueue(queue).setTaskId(task.getId())))
        .isEqualTo(1);
    assertThat(consumer.next().getAttempt()).isEqualTo(1);
  }

  @Test
  void aStaleNackOrExtensionLeavesTheNewLeaseAlone() {
    client.push(queue, "");
    CallStream<Ack, Task> holder = client.consume(queue);
    Task stale = holder.next();
    holder.send(nack(stale, Nack.newBuilder().setDelayMillis(0)));
    Task current = holder.next();

    CallStream<Ack, Task> other = client.consume(queue);
    other.send(nack(stale, Nack.newBuilder().setDelayMillis(0)));
    other.send(extend(stale, 0));
    other.halfClose();

    assertThat(client.get(current)).isEqualTo(current);
  }

  @Test
  void anExtensionThroughTheNextLeaderKeepsALeaseAndMovesIt() {
    client.pushAll(2, i -> task(queue, ""));
    List<Task> held = client.consume(queue).next(2);
    for (int thereAndBack = 0; thereAndBack < 2; thereAndBack++) {
      Eventually.passes(() -> client.admin("TransferLeader", TransferLeaderRequest.newBuilder()));
    }
    CallStream<Ack, Task> next = client.consume(queue);
    next.send(extend(held.get(0), 600_000));

    assertThat(next.next().getId())
        .as("the lease that nobody extended")
        .isEqualTo(held.get(1).getId());
    assertThat(client.get(held.get(0)).getLease()).isEqualTo(held.get(0).getLease());
    next.cancel();
    Eventually.holds(() -> client.stats(queue).getReady() == 2);
  }

  @Test
  void aDuplicateIsAnsweredEvenIfTheQueueIsFullOrItsTaskIsGone() {
    client.configure(settings().setMaxTasks(2));
    List<String> ids =
        pushBatch(
            task(queue, "").setDedupKey("a"), task(queue, "").setDedupKey("a"), task(queue, ""));
    PushTaskResponse duplicate = client.push(task(queue, "other").setDedupKey("a"));

    assertThat(ids.get(1)).isEqualTo(ids.get(0));
    assertThat(duplicate.getDuplicate()).isTrue();
    assertThat(duplicate.getTask())
        .isEqualTo(Task.newBuilder().setQueue(queue).setId(ids.get(0)).build());
    assertThat(code(() -> pushBatch(task(queue + " new", ""), task(queue, ""))))
        .isEqualTo(Status.Code.RESOURCE_EXHAUSTED);
    assertThat(client.queueNames()).doesNotContain(queue + " new");
    client.drain(queue);
    assertThat(client.push(task(queue, "").setDedupKey("a")).getDuplicate()).isTrue();
  }

  @Test
  void badTermsAndSettingsNameTheirField() {
    Map<String, org.assertj.core.api.ThrowableAssert.ThrowingCallable> calls =
        Map.of(
            "tasks[1].priority",
                () -> pushBatch(task(queue, ""), task(queue, "").setPriority(Integer.MIN_VALUE)),
            "10000",
                () ->
                    pushBatch(
                        Collections.nCopies(10_001, task(queue, ""))
                            .toArray(PushTaskRequest.Builder[]::new)),
            "dedup_key", () -> client.push(task(queue, "").setDedupKey("é".repeat(128))),
            "delay_millis", () -> client.push(task(queue, "").setDelayMillis(Long.MAX_VALUE)),
            "ttl_seconds", () -> client.push(task(queue, "").setTtlSeconds(-1)),
            "rate_per_second", () -> client.configure(settings().setRatePerSecond(Double.NaN)),
            "retry_min_millis",
                () -> client.configure(settings().setRetryMinMillis(2).setRetryMaxMillis(1)));

    calls.forEach(
        (word, call) ->
            assertThat(Client.failure(call))
                .hasMessageStartingWith("INVALID_ARGUMENT")
                .hasMessageContaining(word));
    assertThat(client.queueNames()).doesNotContain(queue);
  }

  @Test
  void batchesOfTasksStayWithinAClientsLimitAndInOrder() {
    List<Task> pushed =
        client.pushAll(300, i -> task(queue, "x".repeat(i % 100 == 0 ? 3_900_000 : 10_000)));
    var stream =
        client.stream(
            Client.method(
                "z4.Queue/PullBatch",
                AckBatch.getDefaultInstance(),
                TaskBatch.getDefaultInstance()),
            "queue",
            queue);
    List<String> ids = new ArrayList<>();
    while (ids.size() < 300) {
      List<Task> batch = stream.next().getTasksList();
      batch.forEach(task -> ids.add(task.getId()));
      stream.send(
          AckBatch.newBuilder().addAllAcks(batch.stream().map(Client::ack).toList()).build());
    }

    assertThat(stream.halfClose().isOk()).isTrue();
    assertThat(ids).isEqualTo(pushed.stream().map(Task::getId).toList());
    assertThat(client.drain(queue)).isEmpty();
  }

  @Test
  void pauseGroupsAndRatesHoldDeliveriesBackAndLetThemGo() {
    client.configure(settings().setPaused(true).setRatePerSecond(20));
    CallStream<Ack, Task> consumer = client.consume(queue);
    client.pushAll(
        40,
        i ->
            task(queue, "" + i)
                .setGroupKey(i < 2 ? "g" : "")
                .setPriority(i == 1 ? 9 : i == 39 ? 1 : 0));
    assertThat(client.stats(queue).getLeased()).isZero();
    Instant resumed = Instant.now();

    client.configure(settings().setPaused(false));

    List<Task> tasks = consumer.next(39);
    assertThat(Instant.now()).isAfter(resumed.plusMillis(900));
    assertThat(tasks)
        .extracting(task -> task.getPayload().toStringUtf8())
        .startsWith("39", "0", "2");
    consumer.send(ack(tasks.get(1)));
    assertThat(consumer.next().getPayload().toStringUtf8()).isEqualTo("1");
  }

  @Test
  void manyTasksExpireAreRedrivenPurgedAndDeleted() {
    client.configure(settings().setMaxAttempts(5));
    client.pushAll(
        1000, i -> task(queue, "").setTtlSeconds(i < 600 ? 1 : 0).setDedupKey("key " + i));
    Eventually.holds(() -> client.stats(queue).getDead() == 600);

    assertThat(
            client.count(
                "PurgeQueue",
                PurgeQueueRequest.newBuilder()
                    .setQueue(queue)
                    .setState(TaskState.TASK_STATE_READY)))
        .isEqualTo(400);
    assertThat(client.count("Redrive", RedriveRequest.newBuilder().setQueue(queue))).isEqualTo(600);
    CallStream<Ack, Task> consumer = client.consume(queue, 1);
    assertThat(client.count("DeleteQueue", DeleteQueueRequest.newBuilder().setQueue(queue)))
        .isEqualTo(600);

    assertThat(client.queueNames()).doesNotContain(queue);
    assertThat(client.config(queue).getMaxAttempts()).isZero();
    assertThat(client.push(task(queue, "anew").setDedupKey("key 999")).getDuplicate()).isFalse();
    assertThat(
            Stream.generate(consumer::next)
                .map(task -> task.getPayload().toStringUtf8())
                .filter(text -> !text.isEmpty())
                .findFirst())
        .hasValue("anew");
  }
}
