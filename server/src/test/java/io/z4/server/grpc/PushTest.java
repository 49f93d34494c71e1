package io.z4.server.grpc;

import static io.z4.server.testing.Client.code;
import static io.z4.server.testing.Client.failure;
import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import com.google.protobuf.ByteString;
import com.google.protobuf.Timestamp;
import com.google.protobuf.UnknownFieldSet;
import io.grpc.CallOptions;
import io.grpc.Status;
import io.grpc.stub.ClientCalls;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.PushTaskResponse;
import io.z4.protocol.Task;
import io.z4.protocol.TaskState;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.extension.RegisterExtension;

class PushTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();
  private static TestPeer peer;
  private static Client client;
  private String queue;

  @BeforeAll
  static void start() {
    peer = PEERS.one();
    client = peer.client();
  }

  @BeforeEach
  void nameQueue(TestInfo test) {
    queue = test.getDisplayName();
  }

  private PushTaskRequest.Builder ofSize(int encodedBytes) {
    PushTaskRequest.Builder request = task(queue, "x".repeat(encodedBytes));
    int extra = request.build().getSerializedSize() - encodedBytes;
    return task(queue, "x".repeat(encodedBytes - extra));
  }

  @Test
  void aTaskIsStoredAsItWasPushed() {
    Timestamp last =
        Timestamp.newBuilder().setSeconds(253_402_300_799L).setNanos(999_999_999).build();
    Task pushed =
        client
            .push(
                task(queue, "zoë\0")
                    .putMetadata("", "")
                    .putMetadata("k", "日本")
                    .setScheduleTime(last))
            .getTask();

    assertThat(pushed.getPayload().toStringUtf8()).isEqualTo("zoë\0");
    assertThat(pushed.getMetadataMap()).isEqualTo(Map.of("", "", "k", "日本"));
    assertThat(pushed.getScheduleTime()).isEqualTo(last);
    assertThat(pushed.getState()).isEqualTo(TaskState.TASK_STATE_SCHEDULED);
    assertThat(client.get(pushed)).isEqualTo(pushed);
  }

  @Test
  void aDelayCountsFromTheLeadersClockAndNoDelayMeansNow() {
    Task later = client.push(task(queue, "").setTtsSeconds(3600)).getTask();
    Task now = client.push(task(queue, "").setTtsSeconds(Long.MIN_VALUE)).getTask();

    assertThat(later.getScheduleTime().getSeconds())
        .isEqualTo(later.getCreatedAt().getSeconds() + 3600);
    assertThat(now.getState()).isEqualTo(TaskState.TASK_STATE_READY);
  }

  @Test
  void deleteSucceedsTwiceAndGetThenFindsNothing() {
    Task task = client.push(queue, "x");
    Task elsewhere = task.toBuilder().setQueue("another").build();

    client.delete(elsewhere);
    assertThat(code(() -> client.get(elsewhere))).isEqualTo(Status.Code.NOT_FOUND);
    assertThat(client.get(task).getId()).isEqualTo(task.getId());
    client.delete(task);
    client.delete(task);
    client.delete(task.toBuilder().setId("no such id").build());
    assertThat(code(() -> client.get(task))).isEqualTo(Status.Code.NOT_FOUND);
  }

  @Test
  void aBadPushNamesItsField() {
    PushTaskRequest.Builder manyEntries = task(queue, "");
    IntStream.range(0, 260_000).forEach(i -> manyEntries.putMetadata("" + i, ""));
    Map<PushTaskRequest, String> named =
        Map.of(
            task("", "").build(), "queue",
            task("a\nb", "").build(), "queue",
            task("é".repeat(128), "").build(), "255",
            task(queue, "").setTtsSeconds(Long.MAX_VALUE).build(), "tts_seconds",
            task(queue, "")
                    .setScheduleTime(Timestamp.newBuilder().setSeconds(253_402_300_800L))
                    .build(),
                "schedule_time",
            task(queue, "").setScheduleTime(Timestamp.newBuilder().setNanos(-1)).build(),
                "schedule_time",
            ofSize(4_000_001).build(), "4000000",
            ofSize(17 << 20).build(), "4000000",
            manyEntries.build(), "metadata");

    named.forEach(
        (request, word) -> {
          Status status = failure(() -> client.push(request.toBuilder())).getStatus();
          assertThat(status.getCode()).isEqualTo(Status.Code.INVALID_ARGUMENT);
          assertThat(status.getDescription()).contains(word);
        });
    assertThat(client.queueNames()).doesNotContain(queue);
  }

  @Test
  void theLargestPushReachesAClientWithDefaultLimits() {
    Task pushed = client.push(ofSize(4_000_000)).getTask();

    assertThat(client.drain(queue).get(0).getPayload()).isEqualTo(pushed.getPayload());
  }

  @Test
  void payloadsOfMixedSizesComeBackByteForByte() {
    Random random = new Random(1);
    List<ByteString> payloads = new ArrayList<>();
    CallStream<PushTaskRequest, PushStreamResponse> stream = client.pushStream();
    for (int i = 0; i < 60; i++) {
      byte[] payload = new byte[random.nextInt(2 << (10 + i % 10))];
      random.nextBytes(payload);
      payloads.add(ByteString.copyFrom(payload));
      stream.send(
          task(queue, "")
              .setPayload(payloads.get(i))
              .putMetadata("text", "é".repeat(300 * i))
              .build());
    }

    assertThat(stream.rest())
        .extracting(answer -> answer.getTask().getPayload())
        .isEqualTo(payloads);
    assertThat(client.drain(queue)).extracting(Task::getPayload).isEqualTo(payloads);
  }

  @Test
  void aStreamAnswersInOrderAndGoesOnAfterBadItems() {
    CallStream<PushTaskRequest, PushStreamResponse> stream = client.pushStream();
    Stream.of(task(queue, "a"), task("", "b"), ofSize(16 << 20), task(queue, "c"))
        .forEach(request -> stream.send(request.build()));

    assertThat(stream.rest())
        .extracting(
            PushStreamResponse::getStatus, answer -> answer.getTask().getPayload().toStringUtf8())
        .containsExactly(tuple(0, "a"), tuple(3, ""), tuple(3, ""), tuple(0, "c"));
    assertThat(stream.end().getStatus().getCode()).isEqualTo(Status.Code.OK);
  }

  @Test
  void aMessageOver16MibEndsItsStreamAfterTheEarlierAnswers() {
    CallStream<PushTaskRequest, PushStreamResponse> stream = client.pushStream();
    stream.send(task(queue, "a").build());
    stream.send(ofSize((16 << 20) + 1).build());

    assertThat(stream.next().hasTask()).isTrue();
    assertThat(stream.end().getStatus().getCode()).isEqualTo(Status.Code.INVALID_ARGUMENT);
  }

  @Test
  void gzipIsInflatedUpToTheLimit() {
    var push =
        Client.method(
            "z4.Queue/Push",
            PushTaskRequest.getDefaultInstance(),
            PushTaskResponse.getDefaultInstance());
    CallOptions gzip = CallOptions.DEFAULT.withCompression("gzip");

    assertThat(
            ClientCalls.blockingUnaryCall(client.channel, push, gzip, task(queue, "small").build())
                .getTask()
                .getPayload()
                .toStringUtf8())
        .isEqualTo("small");
    assertThat(
            code(
                () ->
                    ClientCalls.blockingUnaryCall(
                        client.channel, push, gzip, ofSize(50 << 20).build())))
        .isEqualTo(Status.Code.INVALID_ARGUMENT);
  }

  @Test
  void malformedRequestsAndUnknownMethodsAreRefused() {
    // Field 2 is the queue, and these bytes are not UTF-8.
    var notText =
        UnknownFieldSet.newBuilder()
            .addField(
                2,
                UnknownFieldSet.Field.newBuilder()
                    .addLengthDelimited(ByteString.fromHex("ff"))
                    .build());
    var raw = com.google.protobuf.Empty.newBuilder().setUnknownFields(notText.build());

    assertThat(code(() -> client.call("z4.Queue/Push", raw, Task.getDefaultInstance())))
        .isEqualTo(Status.Code.INVALID_ARGUMENT);
    assertThat(code(() -> client.call("z4.Queue/Shove", raw, Task.getDefaultInstance())))
        .isEqualTo(Status.Code.UNIMPLEMENTED);
  }

  @Test
  void aProducerThatReadsNoAnswersIsHeldBackAndLosesNothing() {
    CallStream<PushTaskRequest, PushStreamResponse> stream = client.pushStream();
    int count = 600;
    for (int i = 0; i < count; i++) {
      stream.send(task(queue, "x".repeat(100_000)).build());
    }
    Eventually.holds(() -> client.stats(queue).getReady() > 0);
    for (int i = 0; i < 100; i++) {
      client.push(queue + " other", "passes");
    }

    assertThat(client.stats(queue).getReady()).isLessThan(count / 2);
    assertThat(stream.rest()).hasSize(count).allMatch(PushStreamResponse::hasTask);
  }
}
