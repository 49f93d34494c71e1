package io.z4.server.grpc.transport;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.net.HostAndPort;
import io.z4.protocol.rpc.ConnectionPool;
import io.z4.protocol.rpc.Credentials;
import java.io.DataInputStream;
import java.io.IOException;
import java.lang.ref.Reference;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.Arrays;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class PingsTest {
  private static final int PING = 6;
  private static final int ACK = 1;

  private final Vertx vertx = Vertx.vertx();
  private final ConnectionPings pings = new ConnectionPings();
  private final BlockingQueue<HttpConnection> accepted = new LinkedBlockingQueue<>();
  private volatile Context loop;
  private HttpConnection connection;
  private int port;

  @BeforeEach
  void listen() {
    port =
        vertx
            .createHttpServer(new HttpServerOptions().setReadIdleTimeout(30))
            .connectionHandler(
                arrived -> {
                  loop = Vertx.currentContext();
                  pings.watch(arrived);
                  accepted.add(arrived);
                })
            .requestHandler(request -> {})
            .listen(0, "127.0.0.1")
            .await()
            .actualPort();
  }

  @AfterEach
  void stop() {
    vertx.close().await();
  }

  @Test
  void aConnectionWithoutCallsIsSeldomPinged() throws Exception {
    try (Socket socket = connect()) {
      pass(ConnectionPings.IDLE_SECONDS - 1, false);
      assertThat(pingsSoFar(socket)).isZero();
      pass(ConnectionPings.IDLE_SECONDS, false);
      assertThat(pingsSoFar(socket)).isOne();
    }
  }

  @Test
  void aBusyConnectionStaysUntilItFallsSilent() throws Exception {
    try (Socket socket = connect()) {
      for (int round = 0; round < 5; round++) {
        pass(ConnectionPings.BUSY_SECONDS, true);
        assertThat(pingsSoFar(socket)).isOne();
      }
      pass(ConnectionPings.BUSY_SECONDS + ConnectionPings.ANSWER_SECONDS - 1, true);
      assertThat(pingsSoFar(socket)).isPositive();

      pass(1 + ConnectionPings.ANSWER_SECONDS, true);
      assertThat(socket.getInputStream().readAllBytes()).as("pings, and the end").isNotEmpty();
    }
  }

  @Test
  void ourOwnClientIsPingedWithoutCalls() throws Exception {
    ConnectionPool pool = new ConnectionPool(vertx, Credentials.none(), 1 << 20);
    CompletableFuture<Object> pinged = new CompletableFuture<>();
    pool.request(HostAndPort.create("127.0.0.1", port))
        .await()
        .connection()
        .pingHandler(pinged::complete);
    connection = accepted.poll(10, TimeUnit.SECONDS);

    pass(ConnectionPings.BUSY_SECONDS, false);

    try {
      assertThat(pinged).succeedsWithin(Duration.ofSeconds(10));
    } finally {
      // Vert.x closes the connections of a client that has been collected.
      Reference.reachabilityFence(pool);
    }
  }

  private Socket connect() throws IOException, InterruptedException {
    Socket socket = new Socket(InetAddress.getLoopbackAddress(), port);
    socket.setSoTimeout(10_000);
    socket.getOutputStream().write("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".getBytes(US_ASCII));
    socket.getOutputStream().write(new byte[] {0, 0, 0, 4, 0, 0, 0, 0, 0});
    connection = accepted.poll(10, TimeUnit.SECONDS);
    return socket;
  }

  private void pass(int seconds, boolean busy) {
    CompletableFuture.runAsync(
            () -> {
              for (int second = 0; second < seconds; second++) {
                pings.tick(busy ? Set.of(connection) : Set.of());
              }
            },
            work -> loop.runOnContext(nothing -> work.run()))
        .join();
  }

  /** Sends a ping of its own, and reads up to the answer. */
  private static int pingsSoFar(Socket socket) throws IOException {
    socket.getOutputStream().write(Arrays.copyOf(new byte[] {0, 0, 8, PING}, 17));
    DataInputStream in = new DataInputStream(socket.getInputStream());
    for (int count = 0; ; ) {
      int lengthAndType = in.readInt();
      int flags = in.read();
      in.skipNBytes(4 + (lengthAndType >>> 8));
      if ((byte) lengthAndType == PING) {
        if (flags == ACK) {
          return count;
        }
        count++;
      }
    }
  }
}
