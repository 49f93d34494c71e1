package io.z4.server.grpc.stream;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.Message;
import io.vertx.core.MultiMap;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.protocol.Ack;
import io.z4.protocol.AckBatch;
import io.z4.protocol.rpc.Names;
import io.z4.server.delivery.TaskSink;
import io.z4.server.error.ServiceException;
import io.z4.server.grpc.transport.CallListener;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.leader.ConsumerStream;
import io.z4.server.metrics.Meters;
import io.z4.server.service.LeaderCall;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.operations.Replies;
import io.z4.server.service.operations.Requests;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.util.Base64;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Translates between one Pull or PullBatch call and a {@link ConsumerStream}. */
public final class PullStream implements CallListener, TaskSink {
  private final GrpcCall call;
  private final LocalPeer peer;
  private final String queue;
  private final @Nullable TaskBatches batches;
  private final ConsumerStream stream;

  private PullStream(
      GrpcCall call,
      LeaderCall leader,
      String queue,
      int maxInFlight,
      @Nullable TaskBatches batches) {
    this.call = call;
    this.queue = queue;
    this.batches = batches;
    peer = leader.peer();
    stream = new ConsumerStream(leader.leadership(), queue, maxInFlight, this, this::finish);
  }

  /** Checks the call's headers, and returns what opens the stream on the leader. */
  public static Consumer<LeaderCall> check(GrpcCall call, boolean batched) {
    String queue = queueOf(call.headers());
    int maxInFlight = maxInFlightOf(call.headers());
    return leader -> {
      TaskBatches batches = batched ? new TaskBatches(leader.peer().loop(), call) : null;
      PullStream pull = new PullStream(call, leader, queue, maxInFlight, batches);
      if (batched && "true".equals(call.headers().get("held-back"))) {
        pull.stream.subscription().limitTo(0);
      }
      call.sendHeaders();
      call.listen(pull);
    };
  }

  private static String queueOf(MultiMap headers) {
    String binary = headers.get("queue-bin");
    String plain = headers.get("queue");
    if (binary == null && plain == null) {
      throw ServiceException.invalid("the call metadata must name a queue, as queue or queue-bin");
    }
    String field = binary == null ? "queue" : "queue-bin";
    try {
      // Each character of a header stands for one byte.
      byte[] bytes =
          binary == null
              ? requireNonNull(plain).getBytes(StandardCharsets.ISO_8859_1)
              : Base64.getDecoder().decode(binary);
      return Requests.name(field, UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString());
    } catch (CharacterCodingException | IllegalArgumentException e) {
      throw ServiceException.invalid(field + " must be " + Names.RULE);
    }
  }

  /** Returns 0 if the call leaves the limit to the queue. */
  private static int maxInFlightOf(MultiMap headers) {
    String text = headers.get("max-in-flight");
    if (text == null) {
      return 0;
    }
    long value = text.strip().matches("[0-9]{1,10}") ? Long.parseLong(text.strip()) : 0;
    if (value < 1 || value > Integer.MAX_VALUE) {
      throw ServiceException.invalid(
          "max-in-flight must be a number from 1 to " + Integer.MAX_VALUE);
    }
    return (int) value;
  }

  @Override
  public boolean hasRoom() {
    return call.hasRoom();
  }

  @Override
  public void deliver(Task task) {
    if (batches == null) {
      call.send(Replies.task(task));
    } else {
      batches.add(Replies.task(task));
    }
  }

  @Override
  public Meters.Flow flow() {
    return batches == null ? Meters.Flow.PULL : Meters.Flow.PULL_BATCH;
  }

  @Override
  public void drained() {
    stream.subscription().resume();
  }

  @Override
  public boolean carriesAcks() {
    return true;
  }

  @Override
  public boolean wantsMore() {
    return !stream.isEnding();
  }

  @Override
  public void message(InboundMessage message) {
    ConsumerStream.Acks acks = stream.new Acks(() -> call.release(message));
    try {
      if (batches == null) {
        submit(parse(message, Ack.getDefaultInstance()), acks);
      } else {
        AckBatch batch = parse(message, AckBatch.getDefaultInstance());
        batch.getAcksList().forEach(ack -> submit(ack, acks));
        if (batch.hasMaxInFlight()) {
          stream.subscription().limitTo(batch.getMaxInFlight());
        }
      }
    } catch (ServiceException fault) {
      broken(fault);
    }
    acks.close();
  }

  private <T extends Message> T parse(InboundMessage message, T blank) {
    T request = call.parse(message, blank);
    peer.requireVersionFor(request);
    return request;
  }

  private void submit(Ack ack, ConsumerStream.Acks acks) {
    TaskId id = TaskId.parse(ack.getReference().getTaskId());
    String named = ack.getReference().getQueue().isEmpty() ? queue : ack.getReference().getQueue();
    if (id != null && (named.equals(queue) || Names.isValid(named))) {
      switch (ack.getActionCase()) {
        case NACK -> acks.nack(Requests.nack(named, id, ack));
        case EXTEND -> acks.extend(Requests.extend(named, id, ack));
        case ACTION_NOT_SET -> acks.ack(new Command.Remove(named, id));
      }
    }
  }

  @Override
  public void halfClosed() {
    stream.halfClose();
  }

  @Override
  public void broken(ServiceException fault) {
    stream.abort(fault);
  }

  @Override
  public void cancelled() {
    stream.cancel();
  }

  private void finish(@Nullable ServiceException failure) {
    if (batches != null) {
      batches.flush();
    }
    call.finish(failure);
  }
}
