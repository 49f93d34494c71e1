package io.z4.server.upgrade;

import static io.z4.server.testing.Client.task;

import com.google.protobuf.Message;
import io.grpc.CallOptions;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.protobuf.ProtoUtils;
import io.z4.protocol.Nack;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.Task;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;

/** Sends good, bad and oversized messages that release 1 knows, and notes what comes back. */
final class OrdinaryStreams {
  private static final String QUEUE = "ordinary";
  private static final byte[] MALFORMED = {0x12, 0x7f, 1};

  /** Lets a stream carry bytes that no message would encode to. */
  private static final class Bytes implements MethodDescriptor.Marshaller<byte[]> {
    @Override
    public InputStream stream(byte[] value) {
      return new ByteArrayInputStream(value);
    }

    @Override
    public byte[] parse(InputStream in) {
      try {
        return in.readAllBytes();
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }

  private final Client client;
  private final List<String> transcript = new ArrayList<>();

  private OrdinaryStreams(Client client) {
    this.client = client;
  }

  /** Returns a line for each answer and for each stream's end, without ids or times. */
  static List<String> transcriptThrough(Client client) {
    OrdinaryStreams streams = new OrdinaryStreams(client);
    for (CallOptions options :
        List.of(CallOptions.DEFAULT, CallOptions.DEFAULT.withCompression("gzip"))) {
      streams.push(options);
      streams.pull(options);
    }
    return streams.transcript;
  }

  private void push(CallOptions options) {
    CallStream<byte[], PushStreamResponse> stream =
        client.stream(method("PushStream", PushStreamResponse.getDefaultInstance()), options);
    List.of(
            pushOf(QUEUE, 1),
            pushOf("", 1),
            new byte[0],
            MALFORMED,
            pushOf(QUEUE, 300_000),
            pushOf(QUEUE, 5_000_000),
            pushOf(QUEUE, 2),
            pushOf(QUEUE, 17_000_000))
        .forEach(stream::send);
    for (PushStreamResponse answer : stream.rest()) {
      transcript.add(answer.toBuilder().clearTask() + " " + answer.hasTask());
    }
    note(stream.end().getStatus());
  }

  private void pull(CallOptions options) {
    CallStream<byte[], Task> stream =
        client.stream(method("Pull", Task.getDefaultInstance()), options, "queue", QUEUE);
    List<Task> tasks = stream.next(3);
    Nack.Builder oversized = Nack.newBuilder().setDelayMillis(0).setError("e".repeat(5_000_000));
    stream.send(Client.ack(tasks.get(0)).toByteArray());
    stream.send(Client.nack(tasks.get(1), oversized).toByteArray());
    stream.send(Client.ack(stream.next()).toByteArray());
    stream.send(MALFORMED);
    stream.send(Client.ack(tasks.get(2)).toByteArray());
    note(stream.end().getStatus());
    for (Task left : client.drain(QUEUE)) {
      transcript.add(left.getPayload().size() + " bytes are left, attempt " + left.getAttempt());
    }
  }

  private void note(Status status) {
    transcript.add(status.getCode() + " " + status.getDescription());
  }

  private static byte[] pushOf(String queue, int payloadBytes) {
    return task(queue, "x".repeat(payloadBytes)).build().toByteArray();
  }

  private static <R extends Message> MethodDescriptor<byte[], R> method(String name, R answer) {
    return MethodDescriptor.newBuilder(new Bytes(), ProtoUtils.marshaller(answer))
        .setType(MethodDescriptor.MethodType.BIDI_STREAMING)
        .setFullMethodName("z4.Queue/" + name)
        .build();
  }
}
