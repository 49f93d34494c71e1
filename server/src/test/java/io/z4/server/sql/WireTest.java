package io.z4.server.sql;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.awaitility.Awaitility.await;

import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The protocol's corners, and clients that misbehave. */
class WireTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static final String ENDLESS =
      "SELECT a.id, b.id FROM tasks a, tasks b, tasks c, tasks d, tasks e, tasks f, tasks g";
  private static TestPeer peer;
  private static Sql observer;

  @BeforeAll
  static void start() throws SQLException {
    peer = PEERS.one();
    Sample.load(peer);
    observer = Sql.to(peer);
  }

  /** Only the observer is left, and nothing is held but what its own statement needs. */
  @AfterEach
  void everythingIsFreed() {
    Eventually.holds(() -> observer.status("Threads_connected") == 1);
    Eventually.holds(() -> observer.status("Z4_memory_used_bytes") < 300_000);
  }

  private static RawClient client() throws IOException {
    return new RawClient(peer).logIn(RawClient.DEPRECATE_EOF);
  }

  private static String awaitRunning(String statement) {
    return Eventually.present(
        () ->
            observer
                .rows(
                    "SELECT id FROM information_schema.processlist WHERE info = '"
                        + statement
                        + "'")
                .stream()
                .findAny());
  }

  private static List<String> hex(List<byte[]> packets) {
    return packets.stream().map(HexFormat.of()::formatHex).toList();
  }

  @Test
  void aResultEndsInTheStyleThatTheClientChose() throws IOException {
    try (RawClient old = new RawClient(peer).logIn(0);
        RawClient modern = client()) {
      old.command(RawClient.QUERY, "SELECT 1");
      assertThat(hex(old.readToEnd())).hasSize(3).endsWith("fe00000200");
      assertThat(hex(old.readToEnd())).containsExactly("0131", "fe00000200");
      modern.command(RawClient.QUERY, "SELECT 1");
      assertThat(hex(modern.readToEnd())).hasSize(4).endsWith("0131", "fe000002000000");
    }
  }

  @Test
  void theSmallCommandsAreAnsweredInOrder() throws IOException {
    try (RawClient client = client()) {
      client.command(0x04, "tasks\0");
      client.command(0x09, "");
      client.command(0x02, "nope");
      client.command(0x7F, "");
      client.command(0x17, "\7\0\0\0\0\1\0\0\0");
      client.command(0x0E, "");
      assertThat(client.readToEnd()).hasSize(22);
      assertThat(client.read()).asString().startsWith("Uptime: ");
      for (int code : List.of(1049, 1047, 1243, 0)) {
        assertThat(RawClient.errorCode(client.read())).isEqualTo(code);
      }
    }
  }

  @Test
  void aResetForgetsVariablesAndPreparedStatements() throws IOException {
    try (RawClient client = client()) {
      client.command(RawClient.QUERY, "SET @a = 1, autocommit = 0");
      client.command(0x16, "DO 1");
      client.command(0x1F, "");
      assertThat(hex(List.of(client.read(), client.read(), client.read())))
          .containsExactly("00000000000000", "000100000000000000000000", "00000002000000");
      client.command(0x1A, "\1\0\0\0");
      assertThat(RawClient.errorCode(client.read())).isEqualTo(1243);
      client.command(RawClient.QUERY, "SELECT @a");
      assertThat(hex(client.readToEnd()).get(2)).isEqualTo("fb");
    }
  }

  @Test
  void aMalformedPacketClosesOnlyItsConnection() throws IOException {
    try (RawClient outOfOrder = client();
        RawClient empty = client();
        RawClient stranger = new RawClient(peer);
        RawClient talkative = new RawClient(peer)) {
      outOfOrder.send(5, new byte[] {0x0E});
      empty.send(0, new byte[0]);
      stranger.send(1, new byte[3]);
      talkative.send(1, new byte[20_000]);
      assertThat(
              Stream.of(outOfOrder.read(), empty.read(), stranger.read(), talkative.read())
                  .map(RawClient::errorCode))
          .containsExactly(1835, 1835, 1043, 1153);
      for (RawClient client : List.of(outOfOrder, empty, stranger, talkative)) {
        client.awaitClose();
      }
    }
  }

  @Test
  void randomPacketsHurtNobodyElse() throws IOException, SQLException {
    Random random = new Random(Long.getLong("seed", 1));
    for (int i = 0; i < 400; i++) {
      try (RawClient client = i % 4 == 0 ? new RawClient(peer) : client()) {
        ByteArrayOutputStream packets = new ByteArrayOutputStream();
        packets.writeBytes(i % 4 == 0 ? new byte[0] : "\14\0\0\0\26SELECT ?, ?".getBytes(UTF_8));
        for (int count = 0; count < 8; count++) {
          byte[] packet = new byte[9 + random.nextInt(60)];
          random.nextBytes(packet);
          int command = random.nextBoolean() ? random.nextInt(0x16, 0x1D) : random.nextInt(0x20);
          // Each is for the first prepared statement, so that it gets past the first check.
          ByteBuffer.wrap(packet)
              .order(ByteOrder.LITTLE_ENDIAN)
              .putInt(packet.length - 4 | (i % 4 == 0 ? 1 << 24 : 0))
              .put((byte) (command == 0x0C ? 0x0E : command))
              .putInt(1);
          packets.writeBytes(packet);
        }
        packets.writeBytes(new byte[] {1, 0, 0, 0, 1});
        client.socket.getOutputStream().write(packets.toByteArray());
        client.awaitClose();
      }
    }
    assertThat(observer.row("SELECT COUNT(*) FROM tasks")).isEqualTo("31");
  }

  @Test
  void aClientThatDisconnectsFreesItsScan() throws IOException {
    try (RawClient client = client()) {
      String count = ENDLESS.replace("a.id, b.id", "COUNT(*)");
      client.command(RawClient.QUERY, count);
      awaitRunning(count);
    }
    await().atMost(Duration.ofSeconds(10)).until(() -> observer.status("Threads_running") == 1);
  }

  @Test
  void aClientThatStopsReadingIsCutOff() throws IOException {
    try (RawClient client = client()) {
      client.command(RawClient.QUERY, "SET net_write_timeout = 1");
      client.command(RawClient.QUERY, ENDLESS);
      awaitRunning(ENDLESS);
      await().atMost(Duration.ofSeconds(20)).until(() -> observer.status("Threads_connected") == 1);
      client.awaitClose();
    }
  }

  @Test
  void aClientThatStopsWritingOrIdlesIsCutOff() throws IOException {
    try (RawClient halfway = client();
        RawClient idle = client()) {
      halfway.command(RawClient.QUERY, "SET net_read_timeout = 1");
      idle.command(RawClient.QUERY, "SET wait_timeout = 1");
      halfway.socket.getOutputStream().write(new byte[] {9, 0, 0, 0, 3});
      assertThatCode(halfway::awaitClose).doesNotThrowAnyException();
      assertThatCode(idle::awaitClose).doesNotThrowAnyException();
    }
  }

  @Test
  void killQueryEndsAResultThatIsNotBeingReadAndKeepsTheConnection()
      throws IOException, SQLException {
    try (RawClient client = client()) {
      client.command(RawClient.QUERY, ENDLESS);
      client.read();
      observer.rows("KILL QUERY " + awaitRunning(ENDLESS));
      Eventually.holds(() -> observer.status("Threads_running") == 1);
      List<byte[]> rest = client.readToEnd();
      assertThat(RawClient.errorCode(rest.get(rest.size() - 1))).isEqualTo(1317);
      client.command(0x0E, "");
      assertThat(client.read()[0]).isZero();
    }
  }

  @Test
  void killClosesTheConnection() throws IOException, SQLException {
    try (RawClient client = client()) {
      client.command(RawClient.QUERY, "SELECT SLEEP(25)");
      String id = awaitRunning("SELECT SLEEP(25)");
      observer.rows("KILL " + id);
      client.awaitClose();
      Eventually.holds(() -> observer.status("Threads_connected") == 1);
      assertThat(observer.errorCode("KILL " + id)).isEqualTo(1094);
    }
  }

  @Test
  void aConnectionBeyondTheLimitIsRefusedWhileBusyOnesStarveNobody()
      throws IOException, SQLException {
    List<RawClient> clients = new ArrayList<>();
    try {
      while (clients.size() < SqlLimits.MAX_CONNECTIONS - 1) {
        clients.add(client());
      }
      for (int i = 0; i < clients.size(); i++) {
        clients
            .get(i)
            .command(
                RawClient.QUERY,
                i % 15 == 0 ? ENDLESS.replace("a.id, b.id", "COUNT(*)") : "SELECT SLEEP(25)");
      }
      try (RawClient refused = new RawClient(peer)) {
        assertThat(RawClient.errorCode(refused.greeting)).isEqualTo(1040);
      }
      assertThat(observer.row("SELECT COUNT(*) FROM tasks")).isEqualTo("31");
    } finally {
      for (RawClient client : clients) {
        client.close();
      }
    }
  }
}
