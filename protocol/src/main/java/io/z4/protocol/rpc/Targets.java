package io.z4.protocol.rpc;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.net.HostAndPort;
import io.vertx.grpc.common.ServiceMethod;
import io.z4.protocol.Z4Exception;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.stream.Collectors;

/** Calls any one of a list of peers, and keeps to the one that last worked. */
public final class Targets {
  private static final int DEFAULT_PORT = 6355;

  /** In base64 these leave room for the other headers within the 8 KiB that a peer takes. */
  private static final int MAX_QUEUE_NAMES_BYTES = 4096;

  private final Rpc rpc;
  private final List<HostAndPort> peers;
  private int current;

  public Targets(Rpc rpc, List<HostAndPort> peers) {
    this.rpc = rpc;
    this.peers = peers;
  }

  /** Reads {@code host:port} items between commas. Throws {@link IllegalArgumentException}. */
  public static List<HostAndPort> parse(String text) {
    List<HostAndPort> peers = new ArrayList<>();
    for (String item : text.strip().split("\\s*,\\s*|\\s+", -1)) {
      HostAndPort peer =
          HostAndPort.parseAuthority(
              item.startsWith(":") ? "localhost" + item : item, DEFAULT_PORT);
      if (peer == null || peer.host().isEmpty() || peer.port() < 1) {
        throw new IllegalArgumentException("\"" + item + "\" is not host:port");
      }
      peers.add(peer);
    }
    return peers;
  }

  /** Returns each peer by itself, for work that decides on its own when to try the next. */
  public List<Targets> oneByOne() {
    return peers.stream().map(peer -> new Targets(rpc, List.of(peer))).toList();
  }

  @Override
  public String toString() {
    return peers.stream().map(HostAndPort::toString).collect(Collectors.joining(","));
  }

  public <Q, R> Future<R> call(ServiceMethod<R, Q> method, Q request, Duration timeout) {
    return tryEach(peer -> rpc.call(peer, method, request, timeout), peers.size());
  }

  /** Completes once a peer has accepted the stream. */
  public <Q, R> Future<Duplex<Q, R>> open(
      ServiceMethod<R, Q> method,
      Map<String, String> headers,
      BiConsumer<Duplex<Q, R>, R> onMessage) {
    return open(method, HttpHeaders.headers().addAll(headers), onMessage);
  }

  /** The same, for headers that may be repeated. */
  public <Q, R> Future<Duplex<Q, R>> open(
      ServiceMethod<R, Q> method, MultiMap headers, BiConsumer<Duplex<Q, R>, R> onMessage) {
    return tryEach(
        peer ->
            rpc.open(peer, method, headers)
                .compose(call -> call.start(message -> onMessage.accept(call, message)).map(call)),
        peers.size());
  }

  /** The call metadata of a consumer. A {@code maxInFlight} of 0 leaves the limit to the queue. */
  public static Map<String, String> pulling(String queue, int maxInFlight) {
    String name = binaryHeader(queue);
    return maxInFlight == 0
        ? Map.of("queue-bin", name)
        : Map.of("queue-bin", name, "max-in-flight", Integer.toString(maxInFlight));
  }

  /**
   * The call metadata that names a consumer's queues, in one header, which takes the least room.
   * Throws {@link IllegalArgumentException} if the names are too long.
   */
  public static MultiMap pulling(List<String> queues) {
    int bytes = queues.stream().mapToInt(queue -> queue.getBytes(UTF_8).length).sum();
    if (bytes > MAX_QUEUE_NAMES_BYTES) {
      throw new IllegalArgumentException(
          "the names of a consumer's queues have %d bytes together, and the limit is %d"
              .formatted(bytes, MAX_QUEUE_NAMES_BYTES));
    }
    return HttpHeaders.headers()
        .add(
            "queue-bin",
            queues.stream().map(Targets::binaryHeader).collect(Collectors.joining(",")));
  }

  /** Returns a text as the value of a header whose name ends in {@code -bin}. */
  public static String binaryHeader(String text) {
    return Base64.getEncoder().withoutPadding().encodeToString(text.getBytes(UTF_8));
  }

  /** Tries the next peer only if the call has certainly not taken effect. */
  private <T> Future<T> tryEach(Function<HostAndPort, Future<T>> attempt, int tries) {
    int tried = current;
    return attempt
        .apply(peers.get(tried))
        .recover(
            failure -> {
              if (!(failure instanceof Z4Exception known)
                  || known.code() != Z4Exception.Code.UNAVAILABLE) {
                return Future.failedFuture(failure);
              }
              current = (tried + 1) % peers.size();
              return tries > 1 && !known.isOutcomeUnknown()
                  ? tryEach(attempt, tries - 1)
                  : Future.failedFuture(failure);
            });
  }
}
