package io.z4.protocol.rpc;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Promise;
import io.vertx.core.net.HostAndPort;
import io.vertx.grpc.client.GrpcClientRequest;
import io.vertx.grpc.client.GrpcClientResponse;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.common.impl.GrpcWriteStreamBase;
import io.z4.protocol.Z4Exception;
import java.net.URLDecoder;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One call, as a stream each way. What is sent after its end is dropped. */
public final class Duplex<Q, R> {
  final HostAndPort peer;
  private final GrpcClientRequest<Q, R> request;
  private final Promise<@Nullable Void> accepted = Promise.promise();
  private final Promise<@Nullable Void> ended = Promise.promise();
  private boolean halfClosed;

  Duplex(HostAndPort peer, GrpcClientRequest<Q, R> request) {
    this.peer = peer;
    this.request = request;
    ended.future().onComplete(nothing -> accepted.tryComplete(), accepted::tryFail);
  }

  /** Begins a stream. Completes once the peer has accepted it. */
  public Future<@Nullable Void> start(Consumer<R> onMessage) {
    listen(onMessage);
    // Only Vert.x's implementation can send the headers without a message.
    ((GrpcWriteStreamBase<?, ?>) request).writeHead();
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
      request.write(message);
    }
  }

  public void halfClose() {
    if (isOpen()) {
      halfClosed = true;
      request.end();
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
    if (ended.tryFail(new Z4Exception(Z4Exception.Code.UNAVAILABLE, reason, true))) {
      request.cancel();
    }
  }

  /** Makes this a call with one request and one answer. */
  Future<R> exchange(Q message, Duration timeout) {
    List<R> answers = new ArrayList<>(1);
    listen(answers::add);
    request.end(message);
    return ended
        .future()
        .timeout(timeout.toMillis(), TimeUnit.MILLISECONDS)
        .recover(
            failure -> {
              cancel(peer + " did not answer within " + timeout.toMillis() + " ms");
              return ended.future();
            })
        .map(nothing -> answers.get(0));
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
