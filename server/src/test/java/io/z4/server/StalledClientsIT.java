package io.z4.server;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpVersion;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Clients that stall or stay idle, on a peer with so little heap that they can fill it. */
class StalledClientsIT {
  private static final int LARGEST_BYTES = 3_900_000;

  @RegisterExtension final Peers peers = Peers.processes();

  private final Vertx vertx = Vertx.vertx();
  private final HttpClient http1 = vertx.createHttpClient();
  private final HttpClient http2 =
      vertx.createHttpClient(
          new HttpClientOptions()
              .setProtocolVersion(HttpVersion.HTTP_2)
              .setHttp2ClearTextUpgrade(false));
  private final List<Socket> sockets = new ArrayList<>();
  private TestPeer peer;

  @BeforeEach
  void start() {
    peer = peers.one("JAVA_OPTS", "-Xmx128m");
  }

  @AfterEach
  void stop() throws IOException {
    for (Socket socket : sockets) {
      socket.close();
    }
    vertx.close().await();
  }

  @Test
  void stalledUploadsAreEndedOnlyWhenTheirRoomIsNeeded() throws IOException {
    List<Future<?>> barelyBegun = new ArrayList<>();
    for (int i = 0; i < 30; i++) {
      barelyBegun.add(stalledPush(i * 1000).response());
      connect(
          peer.httpPort,
          "POST /api/Push HTTP/1.1\nhost: localhost\ntransfer-encoding: chunked\n\n1\n{\n");
    }

    assertThat(peer.http("/api/SurveyQueues").statusCode()).isEqualTo(200);
    peer.client().push("q", "x".repeat(200_000));
    peer.client().push("q", "x".repeat(LARGEST_BYTES));
    assertThat(barelyBegun).noneMatch(Future::isComplete);

    List<Future<?>> nearlyWhole = new ArrayList<>();
    for (int i = 0; i < 10; i++) {
      nearlyWhole.add(stalledPush(3_000_000).response());
    }
    peer.client().push("q", "x".repeat(200_000));
    Eventually.holds(() -> nearlyWhole.stream().anyMatch(Future::isComplete));
    String json = "{\"queue\": \"q\", \"payload\": \"" + "x".repeat(LARGEST_BYTES) + "\"}";
    assertThat(post("/api/Push").send(json).await().statusCode()).isEqualTo(200);
    assertThat(nearlyWhole).anyMatch(push -> !push.isComplete());
  }

  @Test
  void idleAndStalledConnectionsKeepNoProbeOut() throws IOException {
    for (int i = 0; i < 1100; i++) {
      String upload = "POST /api/Push HTTP/1.1\nhost: localhost\ncontent-length: 9\n\n{";
      connect(peer.httpPort, i % 2 == 0 ? "" : upload);
    }
    assertThat(List.of("/healthz", "/readyz", "/api/SurveyQueues"))
        .allMatch(path -> peer.http(path).statusCode() == 200);
  }

  @Test
  void callsThatSendNothingGiveWayAndEvenAFullPeerAnswersProbes() {
    List<Future<HttpClientResponse>> silent = open("/z4.Queue/Push", 3000);
    Eventually.holds(() -> silent.stream().anyMatch(Future::isComplete));

    List<Future<HttpClientResponse>> streams = open("/z4.Queue/PushStream", 12_000);
    Future.all(streams).await();

    assertThat(streams).anyMatch(stream -> "14".equals(stream.result().getHeader("grpc-status")));
    try (Client probe = new Client(peer.grpcPort)) {
      assertThat(probe.isHealthy()).isTrue();
    }
  }

  @Test
  void aCommandThatStallsGivesUpTheMemoryOfSql() throws IOException {
    Socket stalled = connect(peer.sqlPort, "");
    stalled.setSoTimeout((int) Duration.ofSeconds(20).toMillis());
    Buffer login = Buffer.buffer().appendIntLE(37 | 1 << 24).appendIntLE(0x8200);
    stalled
        .getOutputStream()
        .write(login.appendBytes(new byte[33]).setByte(12, (byte) 45).getBytes());
    Buffer command = Buffer.buffer().appendIntLE(8_000_000).appendBytes(new byte[7_000_000]);
    stalled.getOutputStream().write(command.getBytes());

    assertThat(stalled.getInputStream().readAllBytes()).as("the login, and the end").isNotEmpty();
  }

  /** Announces the largest push, and sends only some bytes of it. */
  private HttpClientRequest stalledPush(int bytes) {
    HttpClientRequest push = call("/z4.Queue/Push").await();
    push.write(Buffer.buffer(new byte[5 + bytes]).setInt(1, LARGEST_BYTES));
    return push;
  }

  /** Opens calls that send only their headers. */
  private List<Future<HttpClientResponse>> open(String path, int count) {
    return Stream.generate(
            () -> call(path).compose(call -> call.sendHead().compose(sent -> call.response())))
        .limit(count)
        .map(answer -> answer.onSuccess(response -> response.exceptionHandler(failure -> {})))
        .toList();
  }

  private Future<HttpClientRequest> call(String path) {
    return http2
        .request(HttpMethod.POST, peer.grpcPort, "127.0.0.1", path)
        .map(
            call ->
                call.exceptionHandler(failure -> {})
                    .setChunked(true)
                    .putHeader("content-type", "application/grpc"));
  }

  private HttpClientRequest post(String path) {
    return http1.request(HttpMethod.POST, peer.httpPort, "127.0.0.1", path).await();
  }

  private Socket connect(int port, String lines) throws IOException {
    Socket socket = new Socket(InetAddress.getLoopbackAddress(), port);
    sockets.add(socket);
    socket.getOutputStream().write(lines.replace("\n", "\r\n").getBytes(US_ASCII));
    return socket;
  }
}
