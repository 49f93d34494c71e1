package io.z4.server.grpc.stream;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Completable;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.server.StatusException;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.server.grpc.Method;
import io.z4.server.grpc.transport.CallListener;
import io.z4.server.grpc.transport.CallStatus;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.leader.Leadership;
import io.z4.server.metrics.Meters;
import io.z4.server.service.operations.Replies;
import io.z4.server.service.operations.Requests;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/** The leader's side of one PushStream call. Answers leave in the order of their requests. */
public final class PushStream implements CallListener, Leadership.Stream {
  /** One request, until it is answered. */
  private final class Slot implements Completable<Result> {
    final InboundMessage request;
    String queue = "";
    @Nullable Result stored;
    @Nullable CallStatus failed;

    Slot(InboundMessage request) {
      this.request = request;
    }

    @Override
    public void complete(@Nullable Result result, @Nullable Throwable failure) {
      stored = result;
      failed = failure == null ? null : CallStatus.of(failure);
      answerInOrder();
    }
  }

  private final GrpcCall call;
  private final Leadership leadership;
  private final String forwardedTo;
  private final Meters meters;
  private final ArrayDeque<Slot> slots = new ArrayDeque<>();

  /** How the call ends once no slot is left; null while requests are read. */
  private @Nullable CallStatus ending;

  /** Whether a request went unanswered, after which no later one can be answered. */
  private boolean gap;

  public PushStream(GrpcCall call, Method.Lead lead, Meters meters) {
    this.call = call;
    this.meters = meters;
    leadership = lead.leadership();
    forwardedTo = lead.forwardedTo();
  }

  public void start() {
    leadership.attach(this);
    call.sendHeaders();
    call.listen(this);
  }

  @Override
  public boolean wantsMore() {
    return ending == null && call.isRead();
  }

  @Override
  public void message(InboundMessage request) {
    meters.pushRequested();
    Slot slot = new Slot(request);
    slots.add(slot);
    try {
      Command.Push push = Requests.push(call.parse(request, PushTaskRequest.parser()));
      slot.queue = push.queue();
      leadership.push(push, Meters.Flow.PUSH_STREAM, slot);
    } catch (StatusException refusal) {
      slot.fail(refusal);
    }
  }

  @Override
  public void halfClosed() {
    endAfterAnswers(CallStatus.OK);
  }

  @Override
  public void broken(StatusException fault) {
    endAfterAnswers(CallStatus.of(fault));
  }

  @Override
  public void cancelled() {
    leadership.detach(this);
  }

  @Override
  public void leadershipEnds(String reason) {
    endAfterAnswers(CallStatus.rejected(reason));
  }

  private void endAfterAnswers(CallStatus how) {
    if (ending == null) {
      ending = how;
      leadership.detach(this);
      answerInOrder();
    }
  }

  private void answerInOrder() {
    for (Slot slot;
        (slot = slots.peek()) != null && (slot.stored != null || slot.failed != null); ) {
      slots.remove();
      answer(slot);
      call.release(slot.request);
    }
    if (slots.isEmpty() && ending != null) {
      leadership.detach(this);
      call.finish(ending);
    }
  }

  private void answer(Slot slot) {
    CallStatus failed = slot.failed;
    if (!gap && failed != null && failed.status() == GrpcStatus.UNAVAILABLE) {
      gap = true;
      ending = failed;
    } else if (gap && (failed == null || failed.maybeStored())) {
      ending = CallStatus.unknown(requireNonNull(ending).message());
    } else if (!gap) {
      PushStreamResponse.Builder answer =
          PushStreamResponse.newBuilder().setForwardedTo(forwardedTo);
      if (failed == null) {
        answer
            .setTask(Replies.pushed(slot.queue, requireNonNull(slot.stored)))
            .setDuplicate(slot.stored instanceof Result.Duplicate);
      } else {
        answer.setStatus(failed.status().code).setMessage(failed.message());
      }
      call.send(answer.build());
    }
  }
}
