package io.z4.server.testing;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** A streaming call, for the test's own thread. It reads a message only when asked for one. */
public final class CallStream<Q, R> {
  private final ClientCall<Q, R> call;
  private final BlockingQueue<Optional<R>> arrived = new LinkedBlockingQueue<>();
  private final CompletableFuture<Boolean> accepted = new CompletableFuture<>();
  private final CompletableFuture<StatusRuntimeException> ended = new CompletableFuture<>();

  private volatile Metadata responseHeaders;

  CallStream(ClientCall<Q, R> call, String... headers) {
    this.call = call;
    Metadata metadata = new Metadata();
    for (int i = 0; i < headers.length; i += 2) {
      if (headers[i].endsWith("-bin")) {
        metadata.put(
            Metadata.Key.of(headers[i], Metadata.BINARY_BYTE_MARSHALLER),
            headers[i + 1].getBytes(UTF_8));
      } else {
        metadata.put(Metadata.Key.of(headers[i], Metadata.ASCII_STRING_MARSHALLER), headers[i + 1]);
      }
    }
    call.start(
        new ClientCall.Listener<>() {
          @Override
          public void onHeaders(Metadata received) {
            responseHeaders = received;
            accepted.complete(true);
          }

          @Override
          public void onMessage(R message) {
            arrived.add(Optional.of(message));
          }

          @Override
          public void onClose(Status status, Metadata trailers) {
            accepted.complete(false);
            ended.complete(status.asRuntimeException(trailers));
            arrived.add(Optional.empty());
          }
        },
        metadata);
  }

  public CallStream<Q, R> awaitAccepted() {
    if (!patiently(accepted)) {
      throw ended.join();
    }
    return this;
  }

  public String responseHeader(String name) {
    return awaitAccepted()
        .responseHeaders
        .get(Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER));
  }

  public void send(Q message) {
    call.sendMessage(message);
  }

  /** Whether the peer takes more now. */
  public boolean isReady() {
    return call.isReady();
  }

  /** Throws the call's status if it ends first. */
  public R next() {
    return nextOrEnd().orElseThrow(ended::join);
  }

  public List<R> next(int count) {
    return Stream.generate(this::next).limit(count).toList();
  }

  public Optional<R> nextOrEnd() {
    Optional<R> next = nextWithin(Eventually.PATIENCE);
    assertThat(next.isPresent() || ended.isDone()).as("a message came, or the call ended").isTrue();
    return next;
  }

  /** Empty if the call ends or the time passes. */
  public Optional<R> nextWithin(Duration time) {
    call.request(1);
    try {
      Optional<R> next = arrived.poll(time.toMillis(), TimeUnit.MILLISECONDS);
      if (Optional.empty().equals(next)) {
        arrived.add(next);
      }
      return Objects.requireNonNullElse(next, Optional.empty());
    } catch (InterruptedException e) {
      throw new IllegalStateException(e);
    }
  }

  /** Half-closes, and returns the messages that were not read. */
  public List<R> rest() {
    halfClose();
    return arrived.stream().flatMap(Optional::stream).toList();
  }

  public Status halfClose() {
    call.halfClose();
    return end().getStatus();
  }

  /** Waits for the call's status and trailers. */
  public StatusRuntimeException end() {
    call.request(Integer.MAX_VALUE);
    return patiently(ended);
  }

  public void cancel() {
    call.cancel("the test is done with it", null);
  }

  private static <T> T patiently(CompletableFuture<T> future) {
    return future.copy().orTimeout(Eventually.PATIENCE.toSeconds(), TimeUnit.SECONDS).join();
  }
}
