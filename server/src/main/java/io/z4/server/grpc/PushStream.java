package io.z4.server.grpc;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Completable;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.server.StatusException;
import io.z4.core.queue.Command;
import io.z4.core.queue.Result;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.server.delivery.Leadership;
import io.z4.server.metrics.Meters;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/** The leader's side of one PushStream call. Answers leave in the order of their requests. */
final class PushStream implements CallListener, Leadership.Stream {
  /** One request, until it is answered. */
  private final class Slot implements Completable<Result> {
    final Inbound request;
    String queue = "";
    @Nullable Result stored;
    @Nullable Ending failed;

    Slot(Inbound request) {
      this.request = request;
    }

    @Override
    public void complete(@Nullable Result result, @Nullable Throwable failure) {
      stored = result;
      failed = failure == null ? null : Ending.of(failure);
      answerInOrder();
    }
  }

  private final Call call;
  private final Leadership leadership;
  private final String forwardedTo;
  private final Meters meters;
  private final ArrayDeque<Slot> slots = new ArrayDeque<>();

  /** How the call ends once no slot is left; null while requests are read. */
  private @Nullable Ending ending;

  /** Whether a request went unanswered, after which no later one can be answered. */
  private boolean gap;

  PushStream(Call call, Method.Lead lead, Meters meters) {
    this.call = call;
    this.meters = meters;
    leadership = lead.leadership();
    forwardedTo = lead.forwardedTo();
  }

  void start() {
    leadership.attach(this);
    call.sendHeaders();
    call.listen(this);
  }

  @Override
  public boolean wantsMore() {
    return ending == null && call.isRead();
  }

  @Override
  public void message(Inbound request) {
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
    endAfterAnswers(Ending.OK);
  }

  @Override
  public void broken(StatusException fault) {
    endAfterAnswers(Ending.of(fault));
  }

  @Override
  public void cancelled() {
    leadership.detach(this);
  }

  @Override
  public void leadershipEnds(String reason) {
    endAfterAnswers(Ending.rejected(reason));
  }

  private void endAfterAnswers(Ending how) {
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
    Ending failed = slot.failed;
    if (!gap && failed != null && failed.status() == GrpcStatus.UNAVAILABLE) {
      gap = true;
      ending = failed;
    } else if (gap && (failed == null || failed.maybeStored())) {
      ending = Ending.unknown(requireNonNull(ending).message());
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
