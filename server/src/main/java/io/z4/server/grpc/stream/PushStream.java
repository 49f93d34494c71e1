package io.z4.server.grpc.stream;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Completable;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.server.delivery.Producer;
import io.z4.server.error.ServiceException;
import io.z4.server.grpc.transport.CallListener;
import io.z4.server.grpc.transport.CallStatus;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.leader.Leadership;
import io.z4.server.metrics.Meters;
import io.z4.server.service.LeaderCall;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.operations.Replies;
import io.z4.server.service.operations.Requests;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/** The leader's side of one PushStream call. Answers leave in the order of their requests. */
public final class PushStream implements CallListener, Leadership.OpenCall {
  /** One request, until it is answered. */
  private final class Slot implements Completable<Result> {
    final InboundMessage request;
    String queue = "";
    @Nullable Result stored;
    @Nullable ServiceException failed;

    Slot(InboundMessage request) {
      this.request = request;
    }

    @Override
    public void complete(@Nullable Result result, @Nullable Throwable failure) {
      stored = result;
      failed = failure == null ? null : ServiceException.of(failure);
      answerInOrder();
    }
  }

  private final GrpcCall call;
  private final Leadership leadership;
  private final String forwardedTo;
  private final LocalPeer peer;
  private final Producer producer = new Producer();
  private final ArrayDeque<Slot> slots = new ArrayDeque<>();

  /** Whether requests are no longer read, so that the call ends once no slot is left. */
  private boolean ending;

  private @Nullable ServiceException endsWith;

  /** Whether a request went unanswered, after which no later one can be answered. */
  private boolean missedAnAnswer;

  public PushStream(GrpcCall call, LeaderCall leader) {
    this.call = call;
    peer = leader.peer();
    leadership = leader.leadership();
    forwardedTo = leader.forwardedTo();
  }

  public void start() {
    leadership.attach(this);
    call.sendHeaders();
    call.listen(this);
  }

  @Override
  public boolean wantsMore() {
    return !ending && call.clientKeepsUp();
  }

  @Override
  public void message(InboundMessage request) {
    peer.parts().meters().pushRequested();
    Slot slot = new Slot(request);
    slots.add(slot);
    try {
      PushTaskRequest parsed = call.parse(request, PushTaskRequest.getDefaultInstance());
      peer.requireVersionFor(parsed);
      Command.Push push = Requests.push(parsed);
      slot.queue = push.queue();
      leadership.push(producer, push, Meters.Flow.PUSH_STREAM, slot);
    } catch (ServiceException refusal) {
      slot.fail(refusal);
    }
  }

  @Override
  public void halfClosed() {
    endAfterAnswers(null);
  }

  @Override
  public void broken(ServiceException fault) {
    endAfterAnswers(fault);
  }

  @Override
  public void cancelled() {
    leadership.detach(this);
  }

  @Override
  public void leadershipEnds(String reason) {
    endAfterAnswers(ServiceException.rejected(reason));
  }

  private void endAfterAnswers(@Nullable ServiceException failure) {
    if (!ending) {
      ending = true;
      endsWith = failure;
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
    if (slots.isEmpty() && ending) {
      leadership.detach(this);
      call.finish(endsWith);
    }
  }

  private void answer(Slot slot) {
    ServiceException failed = slot.failed;
    if (!missedAnAnswer && failed != null && failed.isUnavailable()) {
      missedAnAnswer = true;
      ending = true;
      endsWith = failed;
    } else if (missedAnAnswer && (failed == null || failed.maybeStored())) {
      endsWith = ServiceException.outcomeUnknown(requireNonNull(endsWith).getMessage());
    } else if (!missedAnAnswer) {
      PushStreamResponse.Builder answer =
          PushStreamResponse.newBuilder().setForwardedTo(forwardedTo);
      if (failed == null) {
        answer
            .setTask(Replies.pushed(slot.queue, requireNonNull(slot.stored)))
            .setDuplicate(slot.stored instanceof Result.Duplicate);
      } else {
        answer.setStatus(CallStatus.of(failed).code).setMessage(failed.getMessage());
      }
      call.send(answer.build());
    }
  }
}
