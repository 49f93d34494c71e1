package io.z4.server.work;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Message;
import io.z4.protocol.AckBatch;
import io.z4.protocol.CancelRequest;
import io.z4.protocol.CompleteRequest;
import io.z4.protocol.CompleteResponse;
import io.z4.protocol.FailRequest;
import io.z4.protocol.FailResponse;
import io.z4.protocol.HeartbeatRequest;
import io.z4.protocol.HeartbeatResponse;
import io.z4.protocol.ReceiveRequest;
import io.z4.protocol.ReceiveResponse;
import io.z4.protocol.ReleaseRequest;
import io.z4.protocol.ReleaseResponse;
import io.z4.protocol.Task;
import io.z4.protocol.TaskBatch;
import io.z4.protocol.TaskReference;
import io.z4.protocol.WaitRequest;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.util.List;

/** A worker's single calls to one peer. */
record Worker(Client client) {
  static ReceiveRequest.Builder receiveFrom(String... queues) {
    return ReceiveRequest.newBuilder().addAllQueues(List.of(queues));
  }

  static TaskReference byKey(String queue, String key) {
    return TaskReference.newBuilder().setQueue(queue).setKey(key).build();
  }

  static CompleteRequest.Builder done(Task task) {
    return CompleteRequest.newBuilder()
        .setReference(Client.reference(task))
        .setLease(task.getLease());
  }

  static FailRequest.Builder failed(Task task) {
    return FailRequest.newBuilder().setReference(Client.reference(task)).setLease(task.getLease());
  }

  static List<String> payloads(List<Task> tasks) {
    return tasks.stream().map(task -> task.getPayload().toStringUtf8()).toList();
  }

  /** Starts a long wait over HTTP. The peer closes the connection after its answer. */
  static Socket startHttpReceive(TestPeer peer, String queue) throws IOException {
    String body = "{\"queues\": [\"%s\"], \"wait_millis\": 60000}".formatted(queue);
    String head =
        "POST /api/Receive HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\ncontent-length: ";
    Socket socket = new Socket(InetAddress.getLoopbackAddress(), peer.httpPort);
    socket.setSoTimeout((int) Eventually.PATIENCE.toMillis());
    socket.getOutputStream().write((head + body.length() + "\r\n\r\n" + body).getBytes(UTF_8));
    return socket;
  }

  /** Waits until one queue has this many consumers. */
  static void awaitConsumers(TestPeer peer, int count) {
    Eventually.passes(
        () ->
            assertThat(peer.http("/api/SurveyQueues").body())
                .containsPattern("\"consumers\":" + count + "\\b"));
  }

  List<Task> receive(ReceiveRequest.Builder request) {
    return client
        .call("z4.Queue/Receive", request, ReceiveResponse.getDefaultInstance())
        .getTasksList();
  }

  /** Fails unless the queue has a task now. */
  Task take(String queue) {
    List<Task> tasks = receive(receiveFrom(queue));
    assertThat(tasks).hasSize(1);
    return tasks.get(0);
  }

  CallStream<ReceiveRequest, ReceiveResponse> startReceive(ReceiveRequest.Builder request) {
    return start("Receive", request.build(), ReceiveResponse.getDefaultInstance());
  }

  CallStream<WaitRequest, Task> startWait(TaskReference reference, long millis) {
    return start(
        "Wait",
        WaitRequest.newBuilder().setReference(reference).setWaitMillis(millis).build(),
        Task.getDefaultInstance());
  }

  /**
   * Returns once the calls that this client has started are waiting, since a read follows them to
   * the leader.
   */
  void awaitStarted() {
    client.stats("any");
    client.stats("any");
  }

  private <Q extends Message, R extends Message> CallStream<Q, R> start(
      String method, Q request, R answer) {
    CallStream<Q, R> call = client.stream(Client.method("z4.Queue/" + method, request, answer));
    call.send(request);
    return call;
  }

  CallStream<AckBatch, TaskBatch> pullBatch(String... headers) {
    return client.stream(
            Client.method(
                "z4.Queue/PullBatch",
                AckBatch.getDefaultInstance(),
                TaskBatch.getDefaultInstance()),
            headers)
        .awaitAccepted();
  }

  CompleteResponse complete(CompleteRequest.Builder request) {
    return client.call("z4.Queue/Complete", request, CompleteResponse.getDefaultInstance());
  }

  void fail(FailRequest.Builder request) {
    client.call("z4.Queue/Fail", request, FailResponse.getDefaultInstance());
  }

  void release(Task task, long delayMillis) {
    client.call(
        "z4.Queue/Release",
        ReleaseRequest.newBuilder()
            .setReference(Client.reference(task))
            .setLease(task.getLease())
            .setDelayMillis(delayMillis),
        ReleaseResponse.getDefaultInstance());
  }

  /** Returns whether the task is to be cancelled. */
  boolean heartbeat(Task task, long millis, String progress) {
    return client
        .call(
            "z4.Queue/Heartbeat",
            HeartbeatRequest.newBuilder()
                .setReference(Client.reference(task))
                .setLease(task.getLease())
                .setMillis(millis)
                .setProgress(progress),
            HeartbeatResponse.getDefaultInstance())
        .getCancelRequested();
  }

  void cancel(Task task) {
    client.call(
        "z4.Queue/Cancel",
        CancelRequest.newBuilder().setReference(Client.reference(task)),
        Task.getDefaultInstance());
  }
}
