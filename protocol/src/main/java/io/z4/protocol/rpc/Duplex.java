package io.z4.protocol.rpc;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.Message;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.net.HostAndPort;
import io.vertx.grpc.client.GrpcClientRequest;
import io.vertx.grpc.client.GrpcClientResponse;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.common.impl.GrpcWriteStreamBase;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.Z4Exception;
import java.net.URLDecoder;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One call, as a stream each way. What is sent after its end is dropped. If the peer runs release
 * 1, a method, header or message that is new ends the call with FAILED_PRECONDITION, unsent.
 */
public final class Duplex<Q, R> {
  private final HostAndPort peer;
  private final Vertx vertx;
  private final GrpcClientRequest<Q, R> request;
  private final VersionCheck versions;

  /** The cluster version that the method and the headers need. */
  private final int neededByCall;

  private final Promise<@Nullable Void> accepted = Promise.promise();
  private final Promise<@Nullable Void> ended = Promise.promise();

  /** The writes that wait, in order, while the peer is asked for its version. */
  private final List<Runnable> heldBack = new ArrayList<>(0);

  private boolean begun;
  private boolean halfClosed;

  Duplex(
      Vertx vertx,
      HostAndPort peer,
      GrpcClientRequest<Q, R> request,
      VersionCheck versions,
      int neededByCall) {
    this.vertx = vertx;
    this.peer = peer;
    this.request = request;
    this.versions = versions;
    this.neededByCall = neededByCall;
    ended.future().onComplete(nothing -> accepted.tryComplete(), accepted::tryFail);
  }

  /** Begins a stream. Completes once the peer has accepted it. */
  public Future<@Nullable Void> start(Consumer<R> onMessage) {
    listen(onMessage);
    // Only Vert.x's implementation can send the headers without a message.
    write(null, () -> ((GrpcWriteStreamBase<?, ?>) request).writeHead());
    return accepted.future();
  }

  /** Succeeds if the call ends with OK. */
  public Future<@Nullable Void> ended() {
    return ended.future();
  }

  public boolean isOpen() {
    return !halfClosed && !ended.future().isComplete();
  }

  public void send(Q message) {
    if (isOpen()) {
      write(message, () -> request.write(message));
    }
  }

  public void halfClose() {
    if (isOpen()) {
      halfClosed = true;
      write(null, request::end);
    }
  }

  /** Holds back messages, and an end that the peer sends after them, until {@link #resume}. */
  public void pause() {
    request.response().onSuccess(GrpcClientResponse::pause);
  }

  public void resume() {
    request.response().onSuccess(GrpcClientResponse::resume);
  }

  public void cancel(String reason) {
    fail(new Z4Exception(Z4Exception.Code.UNAVAILABLE, reason, begun));
  }

  private void fail(Z4Exception failure) {
    if (ended.tryFail(failure)) {
      request.cancel();
    }
  }

  /** Runs a write at once, unless it or an earlier one must wait for the peer's version. */
  private void write(@Nullable Q message, Runnable write) {
    if (!heldBack.isEmpty()) {
      heldBack.add(write);
      return;
    }
    int needed = versions.refusesByItself(request.connection()) ? 1 : neededBy(message);
    if (needed == 1) {
      begun = true;
      write.run();
      return;
    }
    heldBack.add(write);
    versions
        .ask(peer, needed)
        .onComplete(
            this::writeHeldBack,
            failure -> fail(Z4Exception.of(failure).asRejection().orUnknown(begun)));
  }

  private int neededBy(@Nullable Q message) {
    return Math.max(neededByCall, message instanceof Message known ? Versions.neededBy(known) : 1);
  }

  private void writeHeldBack(ClusterInfo info) {
    versions.noteAnswer(request.connection(), info);
    if (!ended.future().isComplete()) {
      begun = true;
      heldBack.forEach(Runnable::run);
    }
    heldBack.clear();
  }

  /** Makes this a call with one request and one answer. */
  Future<R> exchange(Q message, Duration timeout) {
    List<R> answers = new ArrayList<>(1);
    listen(
        answer -> {
          versions.noteAnswer(request.connection(), answer);
          answers.add(answer);
        });
    write(message, () -> request.end(message));
    long millis = Math.max(1, timeout.toMillis());
    long timer =
        vertx.setTimer(millis, id -> cancel(peer + " did not answer within " + millis + " ms"));
    return ended.future().andThen(over -> vertx.cancelTimer(timer)).map(nothing -> answers.get(0));
  }

  private void listen(Consumer<R> onMessage) {
    request.exceptionHandler(failure -> lost());
    request
        .response()
        .onFailure(failure -> lost())
        .onSuccess(
            response -> {
              response.handler(onMessage::accept).exceptionHandler(failure -> lost());
              response.errorHandler(error -> lost()).endHandler(nothing -> end(response));
              if (response.status() == null) {
                accepted.tryComplete();
              }
            });
  }

  private void lost() {
    cancel("the connection to " + peer + " was lost");
  }

  private void end(GrpcClientResponse<Q, R> response) {
    if (response.status() == GrpcStatus.OK) {
      ended.tryComplete();
      return;
    }
    MultiMap trailers =
        response.headers().contains("grpc-status") ? response.headers() : response.trailers();
    String encoded =
        Objects.requireNonNullElse(trailers.get("grpc-message"), String.valueOf(response.status()));
    ended.tryFail(
        failure(
            response.status(),
            URLDecoder.decode(encoded.replace("+", "%2B"), UTF_8),
            trailers.get("z4-outcome")));
  }

  private static Z4Exception failure(GrpcStatus status, String message, @Nullable String outcome) {
    for (Z4Exception.Code code : Z4Exception.Code.values()) {
      if (code.name().equals(status.name())) {
        return new Z4Exception(
            code, message, status == GrpcStatus.UNAVAILABLE && !"rejected".equals(outcome));
      }
    }
    return new Z4Exception(Z4Exception.Code.OTHER, status.name() + ": " + message, true);
  }
}
