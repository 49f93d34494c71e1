package io.z4.server.bench;

import com.google.protobuf.Message;
import com.google.protobuf.UnsafeByteOperations;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientInterceptors;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.stub.ClientCallStreamObserver;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.MetadataUtils;
import io.grpc.stub.StreamObserver;
import io.z4.protocol.Ack;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueList;
import io.z4.protocol.QueueStats;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.TestPeer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;

/**
 * PushStream and Pull through grpc-java, a message a task. The channel and the queues have their
 * defaults.
 */
final class GrpcJavaDriver implements Driver {
  private final Client client;
  private final List<String> queues;
  private final Listener listener;
  private final Exchange<PushTaskRequest, PushStreamResponse> producer;
  private final List<Exchange<Ack, Task>> consumers = new ArrayList<>();
  private int turn;

  /** One call. Its monitor guards its requests. */
  private abstract class Exchange<Q extends Message, R extends Message>
      implements StreamObserver<R> {
    final CompletableFuture<Boolean> ended = new CompletableFuture<>();
    private StreamObserver<Q> requests;

    synchronized Exchange<Q, R> open(Channel channel, MethodDescriptor<Q, R> method) {
      requests =
          ClientCalls.asyncBidiStreamingCall(channel.newCall(method, CallOptions.DEFAULT), this);
      // Left to ask for one message at a time, grpc-java switches threads twice for each.
      ((ClientCallStreamObserver<Q>) requests).request(WINDOW);
      return this;
    }

    synchronized void send(Q request) {
      requests.onNext(request);
    }

    synchronized void halfClose() {
      requests.onCompleted();
    }

    @Override
    public void onError(Throwable failure) {
      listener.failed(failure);
      ended.completeExceptionally(failure);
    }

    @Override
    public void onCompleted() {
      ended.complete(true);
    }
  }

  /** The tasks go to the queues in turn, and so do the consumers. */
  static Factory of(TestPeer leader, int queues, int consumers) {
    return (name, listener) ->
        new GrpcJavaDriver(
            new Client(leader.grpcPort),
            IntStream.range(0, queues).mapToObj(i -> name + i).toList(),
            consumers,
            listener);
  }

  private GrpcJavaDriver(Client client, List<String> queues, int consumerCount, Listener listener) {
    this.client = client;
    this.queues = queues;
    this.listener = listener;
    for (int i = 0; i < consumerCount; i++) {
      consumers.add(consumer(queues.get(i % queues.size())));
    }
    producer =
        new Exchange<PushTaskRequest, PushStreamResponse>() {
          @Override
          public void onNext(PushStreamResponse answer) {
            if (answer.getStatus() == 0) {
              listener.confirmed(1);
            } else {
              listener.failed(new IllegalStateException(answer.getMessage()));
            }
          }
        }.open(
            client.channel,
            Client.method(
                "z4.Queue/PushStream",
                PushTaskRequest.getDefaultInstance(),
                PushStreamResponse.getDefaultInstance()));
    // Its answer follows the opening of all streams.
    client.stats(queues.get(0));
  }

  private Exchange<Ack, Task> consumer(String queue) {
    Metadata headers = new Metadata();
    headers.put(Metadata.Key.of("queue", Metadata.ASCII_STRING_MARSHALLER), queue);
    return new Exchange<Ack, Task>() {
      @Override
      public synchronized void onNext(Task task) {
        listener.delivered(task.getPayload().asReadOnlyByteBuffer());
        send(Client.ack(task));
      }
    }.open(
        ClientInterceptors.intercept(
            client.channel, MetadataUtils.newAttachHeadersInterceptor(headers)),
        Client.method("z4.Queue/Pull", Ack.getDefaultInstance(), Task.getDefaultInstance()));
  }

  @Override
  public void push(byte[] payload) {
    producer.send(
        PushTaskRequest.newBuilder()
            .setQueue(queues.get(turn++ % queues.size()))
            .setPayload(UnsafeByteOperations.unsafeWrap(payload))
            .build());
  }

  @Override
  public void finish() {
    producer.halfClose();
    consumers.forEach(Exchange::halfClose);
    consumers.forEach(consumer -> consumer.ended.join());
  }

  @Override
  public long remaining() {
    long tasks = 0;
    String page = "";
    do {
      QueueList list = client.queues(ListQueuesRequest.newBuilder().setPageToken(page));
      for (QueueStats stats : list.getQueuesList()) {
        tasks += stats.getReady() + stats.getLeased();
      }
      page = list.getNextPageToken();
    } while (!page.isEmpty());
    return tasks;
  }

  @Override
  public void close() {
    client.close();
  }
}
