package io.z4.server.upgrade;

import static io.z4.server.testing.Client.ack;
import static io.z4.server.testing.Client.failure;
import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Empty;
import com.google.protobuf.Message;
import com.google.protobuf.UnknownFieldSet;
import io.grpc.CallOptions;
import io.grpc.Status;
import io.z4.protocol.Ack;
import io.z4.protocol.AckBatch;
import io.z4.protocol.Completion;
import io.z4.protocol.Nack;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.ReceiveRequest;
import io.z4.protocol.Schedule;
import io.z4.protocol.Task;
import io.z4.protocol.TaskBatch;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import java.util.List;
import java.util.function.UnaryOperator;

/** The requests that need a newer cluster version. A feature adds its fields to these lists. */
record NewRequests(
    List<UnaryOperator<PushTaskRequest.Builder>> pushes, List<UnaryOperator<Ack.Builder>> acks) {

  static final NewRequests OF_VERSION_2 =
      new NewRequests(
          List.of(
              push -> push.setKey(push.getPayload().toStringUtf8()),
              push -> push.setKeepSeconds(0),
              push -> push.setTenant("tenant")),
          List.of(
              ack -> ack.setComplete(Completion.getDefaultInstance()),
              ack -> ack.setNack(Nack.newBuilder().setPermanent(true))));

  /** What the clients of a later release will send. */
  static final NewRequests OF_VERSION_3 = withUnknownField(300);

  private static final String QUEUE = "new-requests";

  private static NewRequests withUnknownField(int number) {
    UnknownFieldSet field =
        UnknownFieldSet.newBuilder()
            .addField(number, UnknownFieldSet.Field.newBuilder().addFixed32(1).build())
            .build();
    return new NewRequests(
        List.of(push -> push.setUnknownFields(field)),
        List.of(
            ack -> ack.setUnknownFields(field),
            ack -> ack.setNack(Nack.newBuilder().setDelayMillis(60_000).setUnknownFields(field))));
  }

  /** Sends each in every way. Each must fail, name {@code z4t upgrade}, and change nothing. */
  void assertRefusedBy(Client client) {
    for (UnaryOperator<PushTaskRequest.Builder> feature : pushes) {
      PushTaskRequest.Builder push = feature.apply(task(QUEUE, "new"));
      var batch = PushBatchRequest.newBuilder().addTasks(task(QUEUE, "beside it")).addTasks(push);
      var schedule = Schedule.newBuilder().setName(QUEUE).setTask(push).setIntervalMillis(1000);
      assertRefusal(failure(() -> client.push(push)).getStatus());
      assertRefusal(statusOf(client, "z4.Queue/PushBatch", batch));
      assertRefusal(statusOf(client, "z4.Admin/PutSchedule", schedule));
      assertRefusedInStream(client, CallOptions.DEFAULT, push.build());
      assertRefusedInStream(client, CallOptions.DEFAULT.withCompression("gzip"), push.build());
    }
    // A follower of release 1 passes on no new header and no new method.
    if (equals(OF_VERSION_2) && client.info().getVersion() > 0) {
      for (String header :
          List.of("queue", "queue-bin", "worker", "lease-millis", "grace-millis")) {
        assertRefusal(client.pull("queue", QUEUE, header, "1").end().getStatus());
      }
      assertRefusal(
          statusOf(client, "z4.Queue/Receive", ReceiveRequest.newBuilder().addQueues(QUEUE)));
    }
    for (UnaryOperator<Ack.Builder> feature : acks) {
      client.push(QUEUE, "stays");
      CallStream<Ack, Task> single = client.consume(QUEUE);
      single.send(feature.apply(ack(single.next()).toBuilder()).build());
      assertRefusal(single.end().getStatus());

      CallStream<AckBatch, TaskBatch> batched =
          client.stream(
              Client.method(
                  "z4.Queue/PullBatch",
                  AckBatch.getDefaultInstance(),
                  TaskBatch.getDefaultInstance()),
              "queue",
              QUEUE);
      Ack.Builder ack = feature.apply(ack(batched.next().getTasks(0)).toBuilder());
      batched.send(AckBatch.newBuilder().addAcks(ack).build());
      assertRefusal(batched.end().getStatus());
      assertHoldsOnly(client, "stays");
    }
  }

  void assertTakenBy(Client client) {
    for (UnaryOperator<PushTaskRequest.Builder> feature : pushes) {
      client.push(feature.apply(task(QUEUE, "alone")));
      client.pushAll(1, i -> feature.apply(task(QUEUE, "streamed")));
      assertHoldsOnly(client, "alone", "streamed");
    }
  }

  /** The stream goes on, as it does after any other bad request. */
  private static void assertRefusedInStream(
      Client client, CallOptions options, PushTaskRequest push) {
    CallStream<PushTaskRequest, PushStreamResponse> stream =
        client.stream(
            Client.method(
                "z4.Queue/PushStream",
                PushTaskRequest.getDefaultInstance(),
                PushStreamResponse.getDefaultInstance()),
            options);
    List.of(task(QUEUE, "before").build(), push, task(QUEUE, "after").build())
        .forEach(stream::send);

    List<PushStreamResponse> answers = stream.rest();
    assertThat(stream.end().getStatus().getCode()).isEqualTo(Status.Code.OK);
    assertThat(answers).map(PushStreamResponse::hasTask).containsExactly(true, false, true);
    PushStreamResponse refusal = answers.get(1);
    assertRefusal(Status.fromCodeValue(refusal.getStatus()).withDescription(refusal.getMessage()));
    assertHoldsOnly(client, "before", "after");
  }

  private static Status statusOf(Client client, String method, Message.Builder request) {
    return failure(() -> client.call(method, request, Empty.getDefaultInstance())).getStatus();
  }

  private static void assertRefusal(Status status) {
    assertThat(status.getCode()).as("%s", status).isEqualTo(Status.Code.FAILED_PRECONDITION);
    assertThat(status.getDescription()).contains("z4t upgrade");
  }

  private static void assertHoldsOnly(Client client, String... payloads) {
    assertThat(client.drain(QUEUE))
        .map(task -> task.getPayload().toStringUtf8())
        .containsExactly(payloads);
  }
}
