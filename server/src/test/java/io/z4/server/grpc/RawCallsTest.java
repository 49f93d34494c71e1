package io.z4.server.grpc;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Empty;
import io.grpc.Status;
import io.vertx.core.MultiMap;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.net.HostAndPort;
import io.z4.protocol.rpc.ConnectionPool;
import io.z4.protocol.rpc.Credentials;
import io.z4.server.grpc.transport.CallOutput;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Calls from a client that speaks HTTP/2, and leaves the rules of gRPC to the server. */
class RawCallsTest {
  private static final Buffer PUSH =
      Buffer.buffer(CallOutput.framed(Client.task("q", "x").build()));
  private static final int DATA = 0;
  private static final int HEADERS = 1;
  private static final int SETTINGS = 4;
  private static final int GOAWAY = 7;

  @RegisterExtension final Peers peers = Peers.inProcess();

  private final Vertx vertx = Vertx.vertx();
  private final ConnectionPool pool = new ConnectionPool(vertx, Credentials.none(), 1 << 20);

  @AfterEach
  void stop() {
    vertx.close().await();
  }

  @Test
  void aPushThatRunsOutOfTimeWithoutALeaderIsNeverStored() {
    TestPeer peer = peers.create("Z4_WRITE_TIMEOUT_MILLIS", "60000").start();

    for (String method : List.of("z4.Queue/Push", "z4.Queue/PushStream")) {
      assertThat(call(peer, method, "50m", PUSH).getCode())
          .isEqualTo(Status.Code.DEADLINE_EXCEEDED);
    }

    peer.client().call("z4.Admin/BootstrapCluster", Empty.newBuilder(), Empty.getDefaultInstance());
    peer.awaitHealthy().client().push("q", "the only one");
    assertThat(peer.client().stats("q").getReady()).isOne();
  }

  @Test
  void aStreamEndsWithItsTimeAndGivesItsTasksBack() {
    List<TestPeer> cluster = peers.form(2);
    Client client = cluster.get(0).client();
    client.push("q", "x");

    for (TestPeer peer : cluster) {
      for (String method : List.of("z4.Queue/Pull", "grpc.health.v1.Health/Watch")) {
        assertThat(call(peer, method, "200000u", Buffer.buffer(new byte[5])).getCode())
            .isEqualTo(Status.Code.DEADLINE_EXCEEDED);
      }
      Eventually.holds(() -> client.stats("q").getLeased() == 0);
    }
  }

  @Test
  void aTimeoutIsCheckedBeforeTheCallBegins() {
    TestPeer follower = peers.form(2).get(1);

    for (String bad : List.of("", "5", "S", "-1S", "1.5S", "123456789S", "1s", "1 S")) {
      Status refusal = call(follower, "z4.Queue/Push", bad, PUSH);
      assertThat(refusal.getCode()).as(bad).isEqualTo(Status.Code.INVALID_ARGUMENT);
      assertThat(refusal.getDescription()).contains("grpc-timeout");
    }
    for (String over : List.of("0S", "1n")) {
      assertThat(call(follower, "z4.Queue/Push", over, PUSH).getCode())
          .isEqualTo(Status.Code.DEADLINE_EXCEEDED);
    }
    for (String ample : List.of("99999999H", "1M", "60S", "99999999m", "99999999u")) {
      assertThat(call(follower, "z4.Queue/Push", ample, PUSH).isOk()).as(ample).isTrue();
    }
    assertThat(follower.client().stats("q").getReady()).isEqualTo(5);
  }

  @Test
  void aCompressedFlagWithoutAnEncodingIsInternal() {
    Buffer flagged = PUSH.copy().setByte(0, (byte) 1);
    for (TestPeer peer : peers.form(2)) {
      for (String method : List.of("z4.Queue/Push", "z4.Queue/PushStream", "z4.Queue/Pull")) {
        Status refusal = call(peer, method, "1M", flagged);
        assertThat(refusal.getCode()).as(method).isEqualTo(Status.Code.INTERNAL);
        assertThat(refusal.getDescription()).contains("grpc-encoding");
      }
    }
  }

  @Test
  void aClientThatNearsTheLastStreamIdIsAskedToReconnectAndLosesNoCall() throws IOException {
    TestPeer peer = peers.one();
    try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), peer.grpcPort)) {
      socket.setSoTimeout((int) Eventually.PATIENCE.toMillis());
      socket.getOutputStream().write("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".getBytes(US_ASCII));
      send(socket, SETTINGS, 0, 0, Buffer.buffer());

      assertThat(framesOfAPush(socket, 1_999_999_999)).contains(DATA).doesNotContain(GOAWAY);
      assertThat(framesOfAPush(socket, 2_000_000_001)).contains(DATA, GOAWAY);
      assertThat(framesOfAPush(socket, Integer.MAX_VALUE)).contains(DATA).doesNotContain(GOAWAY);
    }
    assertThat(peer.client().stats("q").getReady()).isEqualTo(3);
  }

  /** Sends one message, leaves the call open, and waits for its status. */
  private Status call(TestPeer peer, String method, String timeout, Buffer message) {
    Promise<HttpClientResponse> ended = Promise.promise();
    vertx.runOnContext(
        nothing ->
            pool.request(HostAndPort.create("127.0.0.1", peer.grpcPort))
                .compose(
                    request -> {
                      request.setURI("/" + method).putHeader("content-type", "application/grpc");
                      request.putHeader("queue", "q").putHeader("grpc-timeout", timeout);
                      request.exceptionHandler(closed -> {}).setChunked(true).write(message);
                      return request.response();
                    })
                .compose(response -> response.end().map(response))
                .onComplete(ended));
    HttpClientResponse response = ended.future().await();
    MultiMap status =
        response.headers().contains("grpc-status") ? response.headers() : response.trailers();
    return Status.fromCodeValue(Integer.parseInt(status.get("grpc-status")))
        .withDescription(status.get("grpc-message"));
  }

  /** Returns the types of the frames that arrive until the call has ended. */
  private static List<Integer> framesOfAPush(Socket socket, int stream) throws IOException {
    Buffer headers = Buffer.buffer();
    for (Map.Entry<String, String> header :
        List.of(
            Map.entry(":method", "POST"),
            Map.entry(":scheme", "http"),
            Map.entry(":authority", "localhost"),
            Map.entry(":path", "/z4.Queue/Push"),
            Map.entry("content-type", "application/grpc"))) {
      headers.appendByte((byte) 0);
      for (String text : List.of(header.getKey(), header.getValue())) {
        headers.appendByte((byte) text.length()).appendString(text);
      }
    }
    int endOfHeaders = 4;
    int endOfStream = 1;
    send(socket, HEADERS, endOfHeaders, stream, headers);
    send(socket, DATA, endOfStream, stream, PUSH);
    DataInputStream in = new DataInputStream(socket.getInputStream());
    List<Integer> types = new ArrayList<>();
    while (true) {
      int lengthAndType = in.readInt();
      int flags = in.read();
      in.skipNBytes(4 + (lengthAndType >>> 8));
      types.add(lengthAndType & 0xFF);
      if ((lengthAndType & 0xFF) == HEADERS && (flags & endOfStream) != 0) {
        return types;
      }
    }
  }

  private static void send(Socket socket, int type, int flags, int stream, Buffer payload)
      throws IOException {
    Buffer frame = Buffer.buffer().appendInt(payload.length() << 8 | type).appendByte((byte) flags);
    socket.getOutputStream().write(frame.appendInt(stream).appendBuffer(payload).getBytes());
  }
}
