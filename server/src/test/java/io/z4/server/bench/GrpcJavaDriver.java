package io.z4.server.bench;

import com.google.protobuf.UnsafeByteOperations;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientInterceptors;
import io.grpc.Metadata;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.MetadataUtils;
import io.grpc.stub.StreamObserver;
import io.z4.protocol.Ack;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueStats;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/**
 * PushStream and Pull through grpc-java, a message a task. The channel and the queue have their
 * defaults.
 */
final class GrpcJavaDriver implements Driver {
  private final Client client;
  private final String queue;
  private final Listener listener;
  private final StreamObserver<PushTaskRequest> pushes;
  private final StreamObserver<Ack> acks;
  private final CompletableFuture<Boolean> acked = new CompletableFuture<>();

  GrpcJavaDriver(Client client, String queue, Listener listener) {
    this.client = client;
    this.queue = queue;
    this.listener = listener;
    Metadata headers = new Metadata();
    headers.put(Metadata.Key.of("queue", Metadata.ASCII_STRING_MARSHALLER), queue);
    Channel channel =
        ClientInterceptors.intercept(
            client.channel, MetadataUtils.newAttachHeadersInterceptor(headers));
    acks =
        ClientCalls.asyncBidiStreamingCall(
            channel.newCall(
                Client.method("z4.Queue/Pull", Ack.getDefaultInstance(), Task.getDefaultInstance()),
                CallOptions.DEFAULT),
            observer(this::delivered, () -> acked.complete(true)));
    pushes =
        ClientCalls.asyncBidiStreamingCall(
            channel.newCall(
                Client.method(
                    "z4.Queue/PushStream",
                    PushTaskRequest.getDefaultInstance(),
                    PushStreamResponse.getDefaultInstance()),
                CallOptions.DEFAULT),
            observer(this::confirmed, () -> {}));
  }

  private void confirmed(PushStreamResponse answer) {
    if (answer.getStatus() == 0) {
      listener.confirmed(1);
    } else {
      listener.failed(new IllegalStateException(answer.getMessage()));
    }
  }

  private synchronized void delivered(Task task) {
    listener.delivered(task.getPayload().asReadOnlyByteBuffer());
    acks.onNext(Client.ack(task));
  }

  private <T> StreamObserver<T> observer(Consumer<T> onMessage, Runnable onEnd) {
    return new StreamObserver<>() {
      @Override
      public void onNext(T message) {
        onMessage.accept(message);
      }

      @Override
      public void onError(Throwable failure) {
        listener.failed(failure);
        acked.completeExceptionally(failure);
      }

      @Override
      public void onCompleted() {
        onEnd.run();
      }
    };
  }

  @Override
  public void push(byte[] payload) {
    pushes.onNext(
        PushTaskRequest.newBuilder()
            .setQueue(queue)
            .setPayload(UnsafeByteOperations.unsafeWrap(payload))
            .build());
  }

  @Override
  public void finish() {
    pushes.onCompleted();
    synchronized (this) {
      acks.onCompleted();
    }
    acked.join();
  }

  @Override
  public long remaining() {
    QueueStats stats = client.stats(queue);
    return stats.getReady() + stats.getLeased();
  }

  @Override
  public void close() {
    client.close();
  }
}
