package io.z4.server.testing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import com.google.protobuf.ByteString;
import com.google.protobuf.Empty;
import com.google.protobuf.Message;
import io.grpc.CallOptions;
import io.grpc.ChannelCredentials;
import io.grpc.ClientInterceptor;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.TlsChannelCredentials;
import io.grpc.protobuf.ProtoUtils;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.MetadataUtils;
import io.z4.protocol.Ack;
import io.z4.protocol.AddClusterMemberRequest;
import io.z4.protocol.CheckHealthRequest;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.Count;
import io.z4.protocol.DeleteTaskRequest;
import io.z4.protocol.DeleteTaskResponse;
import io.z4.protocol.Extend;
import io.z4.protocol.GetClusterInfoRequest;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.GetTaskRequest;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.Nack;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.PushTaskResponse;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueList;
import io.z4.protocol.QueueStats;
import io.z4.protocol.RemoveClusterMemberRequest;
import io.z4.protocol.Task;
import io.z4.protocol.TaskReference;
import io.z4.protocol.UpdateQueueRequest;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntFunction;

/** Calls one peer through grpc-java, whose transport shares no code with the server's. */
public final class Client implements AutoCloseable {
  public static final Metadata.Key<String> OUTCOME =
      Metadata.Key.of("z4-outcome", Metadata.ASCII_STRING_MARSHALLER);

  public final ManagedChannel channel;
  private Duration limit;

  public Client(int port) {
    this(port, null, null);
  }

  /** {@code token} is null for none, and {@code ca} for no TLS. */
  Client(int port, String token, Path ca) {
    this(
        Grpc.newChannelBuilderForAddress("127.0.0.1", port, trusting(ca))
            .proxyDetector(address -> null)
            .intercept(token == null ? List.of() : List.of(bearing(token)))
            .build());
  }

  public Client(ManagedChannel channel) {
    this.channel = channel;
  }

  private static ChannelCredentials trusting(Path ca) {
    try {
      return ca == null
          ? InsecureChannelCredentials.create()
          : TlsChannelCredentials.newBuilder().trustManager(ca.toFile()).build();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static ClientInterceptor bearing(String token) {
    Metadata headers = new Metadata();
    headers.put(
        Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER), "Bearer " + token);
    return MetadataUtils.newAttachHeadersInterceptor(headers);
  }

  /** Gives every call a deadline, streams too. */
  public Client within(Duration time) {
    limit = time;
    return this;
  }

  /** {@code name} is such as {@code z4.Queue/Push}. */
  public static <Q extends Message, R extends Message> MethodDescriptor<Q, R> method(
      String name, Q request, R response) {
    return MethodDescriptor.newBuilder(
            ProtoUtils.marshaller(request), ProtoUtils.marshaller(response))
        .setType(MethodDescriptor.MethodType.UNKNOWN)
        .setFullMethodName(name)
        .build();
  }

  /** Fails unless the call does. */
  public static StatusRuntimeException failure(
      org.assertj.core.api.ThrowableAssert.ThrowingCallable call) {
    StatusRuntimeException failure = catchThrowableOfType(StatusRuntimeException.class, call);
    assertThat(failure).as("the call's failure").isNotNull();
    return failure;
  }

  public static Status.Code code(org.assertj.core.api.ThrowableAssert.ThrowingCallable call) {
    return failure(call).getStatus().getCode();
  }

  public static PushTaskRequest.Builder task(String queue, String payload) {
    return PushTaskRequest.newBuilder()
        .setQueue(queue)
        .setPayload(ByteString.copyFromUtf8(payload));
  }

  public static TaskReference reference(Task task) {
    return TaskReference.newBuilder().setQueue(task.getQueue()).setTaskId(task.getId()).build();
  }

  public <R extends Message> R call(String name, Message.Builder request, R response) {
    channel.resetConnectBackoff();
    Message built = request.build();
    return ClientCalls.blockingUnaryCall(
        channel,
        method(name, built, response),
        CallOptions.DEFAULT.withDeadlineAfter(limit == null ? Eventually.PATIENCE : limit),
        built);
  }

  public PushTaskResponse push(PushTaskRequest.Builder request) {
    return call("z4.Queue/Push", request, PushTaskResponse.getDefaultInstance());
  }

  public Task push(String queue, String payload) {
    return push(task(queue, payload)).getTask();
  }

  /** Pushes through one stream, and returns the tasks. */
  public List<Task> pushAll(int count, IntFunction<PushTaskRequest.Builder> request) {
    CallStream<PushTaskRequest, PushStreamResponse> stream = pushStream();
    List<Task> tasks = new ArrayList<>();
    for (int sent = 0; tasks.size() < count; ) {
      while (sent < count && sent - tasks.size() < 500) {
        stream.send(request.apply(sent++).build());
      }
      PushStreamResponse answer = stream.next();
      assertThat(answer.getStatus()).as(answer.getMessage()).isZero();
      tasks.add(answer.getTask());
    }
    assertThat(stream.halfClose().getCode()).isEqualTo(Status.Code.OK);
    return tasks;
  }

  public CallStream<PushTaskRequest, PushStreamResponse> pushStream() {
    return stream(
        method(
            "z4.Queue/PushStream",
            PushTaskRequest.getDefaultInstance(),
            PushStreamResponse.getDefaultInstance()));
  }

  /** {@code headers} are names and values of call metadata. */
  public <Q, R> CallStream<Q, R> stream(MethodDescriptor<Q, R> method, String... headers) {
    return stream(method, CallOptions.DEFAULT, headers);
  }

  public <Q, R> CallStream<Q, R> stream(
      MethodDescriptor<Q, R> method, CallOptions options, String... headers) {
    channel.resetConnectBackoff();
    return new CallStream<>(
        channel.newCall(method, limit == null ? options : options.withDeadlineAfter(limit)),
        headers);
  }

  public CallStream<Ack, Task> pull(String... headers) {
    return stream(
        method("z4.Queue/Pull", Ack.getDefaultInstance(), Task.getDefaultInstance()), headers);
  }

  /** Returns once the leader knows of the consumer. */
  public CallStream<Ack, Task> consume(String queue) {
    return pull("queue-bin", queue).awaitAccepted();
  }

  public CallStream<Ack, Task> consume(String queue, int maxInFlight) {
    return pull("queue-bin", queue, "max-in-flight", "" + maxInFlight).awaitAccepted();
  }

  public static Ack ack(Task task) {
    return Ack.newBuilder().setReference(reference(task)).build();
  }

  public static Ack nack(Task task, Nack.Builder nack) {
    return ack(task).toBuilder().setLease(task.getLease()).setNack(nack).build();
  }

  public static Ack extend(Task task, long millis) {
    return ack(task).toBuilder()
        .setLease(task.getLease())
        .setExtend(Extend.newBuilder().setMillis(millis))
        .build();
  }

  public long count(String method, Message.Builder request) {
    return call("z4.Admin/" + method, request, Count.getDefaultInstance()).getCount();
  }

  /** Takes and acks every task that the queue holds. */
  public List<Task> drain(String queue) {
    QueueStats stats = stats(queue);
    CallStream<Ack, Task> consumer = consume(queue);
    List<Task> tasks = new ArrayList<>();
    while (tasks.size() < stats.getReady() + stats.getScheduled() + stats.getLeased()) {
      Task task = consumer.next();
      consumer.send(ack(task));
      tasks.add(task);
    }
    assertThat(consumer.halfClose().getCode()).isEqualTo(Status.Code.OK);
    return tasks;
  }

  public Task get(Task task) {
    return call(
        "z4.Queue/Get",
        GetTaskRequest.newBuilder().setReference(reference(task)),
        Task.getDefaultInstance());
  }

  public DeleteTaskResponse delete(Task task) {
    return call(
        "z4.Queue/Delete",
        DeleteTaskRequest.newBuilder().setReference(reference(task)),
        DeleteTaskResponse.getDefaultInstance());
  }

  public QueueConfig configure(QueueConfig.Builder config) {
    return call(
        "z4.Admin/UpdateQueue",
        UpdateQueueRequest.newBuilder().setQueue(config),
        QueueConfig.getDefaultInstance());
  }

  public QueueConfig config(String queue) {
    return call(
        "z4.Admin/GetQueue",
        GetQueueRequest.newBuilder().setQueue(queue),
        QueueConfig.getDefaultInstance());
  }

  public QueueList queues(ListQueuesRequest.Builder request) {
    return call("z4.Admin/ListQueues", request, QueueList.getDefaultInstance());
  }

  public QueueStats stats(String queue) {
    return call(
        "z4.Admin/GetQueueStats",
        GetQueueRequest.newBuilder().setQueue(queue),
        QueueStats.getDefaultInstance());
  }

  /** Of the first page. */
  public List<String> queueNames() {
    return queues(ListQueuesRequest.newBuilder()).getQueuesList().stream()
        .map(stats -> stats.getConfig().getId())
        .toList();
  }

  public ClusterInfo info() {
    return call(
        "z4.Admin/GetClusterInfo",
        GetClusterInfoRequest.newBuilder(),
        ClusterInfo.getDefaultInstance());
  }

  public List<String> members() {
    return info().getMembersList().stream().map(io.z4.protocol.Server::getId).toList();
  }

  public boolean isHealthy() {
    try {
      call(
          "z4.Admin/CheckHealth",
          CheckHealthRequest.newBuilder(),
          io.z4.protocol.Status.getDefaultInstance());
      return true;
    } catch (StatusRuntimeException e) {
      return false;
    }
  }

  public void admin(String method, Message.Builder request) {
    call("z4.Admin/" + method, request, Empty.getDefaultInstance());
  }

  public void add(TestPeer peer) {
    add(peer.id, peer.raftAddress());
  }

  public void add(String id, String raftAddress) {
    admin(
        "AddClusterMember",
        AddClusterMemberRequest.newBuilder().setMemberId(id).setMemberAddress(raftAddress));
  }

  public void remove(String id) {
    admin("RemoveClusterMember", RemoveClusterMemberRequest.newBuilder().setMemberId(id));
  }

  @Override
  public void close() {
    channel.shutdownNow();
  }
}
