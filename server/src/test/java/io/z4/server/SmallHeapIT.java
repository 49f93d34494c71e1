package io.z4.server;

import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import io.z4.protocol.Ack;
import io.z4.protocol.Task;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Peers with little heap, which exit if they run out of it. The properties {@code z4.pushes},
 * {@code z4.peers} and {@code z4.java} make a longer run, a cluster, or other Java options.
 */
class SmallHeapIT {
  private static final int PRODUCERS = 32;
  private static final int PUSHES_EACH = Integer.getInteger("z4.pushes", 3);
  private static final ByteString LARGEST = ByteString.copyFromUtf8("x".repeat(3_900_000));

  @RegisterExtension final Peers peers = Peers.processes();

  @Test
  void largeTasksAndQueriesOfThemFitTogether() throws Exception {
    List<TestPeer> cluster =
        peers.form(
            Integer.getInteger("z4.peers", 1),
            "JAVA_OPTS",
            System.getProperty("z4.java", "-Xmx128m"));
    TestPeer peer = cluster.get(cluster.size() - 1);
    CountDownLatch unacked = new CountDownLatch(PRODUCERS * PUSHES_EACH);
    List<Callable<Object>> clients = new ArrayList<>();
    for (int i = 0; i < PRODUCERS; i++) {
      Random random = new Random(i);
      TestPeer target = cluster.get(i % cluster.size());
      clients.add(Executors.callable(() -> produce(target, random)));
    }
    clients.add(Executors.callable(() -> consume(peer, unacked)));
    clients.add(Executors.callable(() -> consume(peer, unacked)));
    clients.add(() -> query(peer, unacked));

    ExecutorService threads = Executors.newCachedThreadPool();
    try {
      for (Future<Object> client : clients.stream().map(threads::submit).toList()) {
        client.get();
      }
    } finally {
      threads.shutdownNow();
    }

    assertThat(cluster).allMatch(TestPeer::isRunning);
  }

  @Test
  void tooSmallAHeapIsRefusedBeforeAnythingIsWritten() {
    TestPeer peer = peers.create("JAVA_OPTS", "-Xmx64m");
    peer.launch();

    assertThat(peer.awaitExit()).isOne();
    assertThat(peer.output()).matches("z4: Java's heap is 6\\d MiB, and a peer needs 112; .*\n");
    assertThat(peer.folder).doesNotExist();
  }

  private static void produce(TestPeer peer, Random random) {
    try (Client client = new Client(peer.grpcPort)) {
      for (int i = 0; i < PUSHES_EACH; i++) {
        int bytes = random.nextInt(1_000_000, LARGEST.size());
        client.push(task("q", "").setPayload(LARGEST.substring(0, bytes)));
      }
    }
  }

  private static void consume(TestPeer peer, CountDownLatch unacked) {
    try (Client client = new Client(peer.grpcPort)) {
      CallStream<Ack, Task> consumer = client.consume("q");
      while (unacked.getCount() > 0 && peer.isRunning()) {
        consumer
            .nextWithin(Duration.ofMillis(200))
            .ifPresent(
                task -> {
                  consumer.send(Client.ack(task));
                  unacked.countDown();
                });
      }
    }
  }

  private static Object query(TestPeer peer, CountDownLatch unacked) throws SQLException {
    String url = "jdbc:mysql://127.0.0.1:" + peer.sqlPort + "/z4?user=root";
    try (Connection connection = DriverManager.getConnection(url);
        Statement statement = connection.createStatement()) {
      while (unacked.getCount() > 0) {
        statement.executeQuery("SELECT MD5(payload) m FROM tasks ORDER BY m").close();
      }
    }
    return null;
  }
}
