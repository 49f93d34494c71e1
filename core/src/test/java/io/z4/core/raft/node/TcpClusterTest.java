package io.z4.core.raft.node;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.z4.core.disk.Disk;
import io.z4.core.disk.Syncer;
import io.z4.core.raft.Ledger;
import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.ScrubSettings;
import io.z4.core.raft.StartException;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.handshake.PeerAccess;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Real threads, files and sockets. */
class TcpClusterTest {
  private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();

  @TempDir Path root;
  private final List<Node> nodes = new ArrayList<>();
  private final List<Throwable> halts = new CopyOnWriteArrayList<>();

  private final class Node implements RaftPeer.Listener {
    final RaftSettings settings;
    Ledger ledger;
    RaftThreads threads;

    Node(String id, int port) throws IOException {
      Endpoint address = new Endpoint(LOOPBACK.getHostAddress(), port);
      settings =
          new RaftSettings(
              root.resolve(id),
              id,
              LOOPBACK,
              port,
              address,
              1,
              2,
              1 << 20,
              ScrubSettings.DEFAULT,
              PeerAccess.OPEN);
      start();
      nodes.add(this);
    }

    void start() throws IOException {
      ledger = new Ledger();
      Disk disk = new Disk(Syncer.real(), () -> false);
      threads = new RaftThreads(settings, disk, () -> false, ledger, this);
      threads.start();
    }

    void stop() throws IOException {
      if (threads != null) {
        threads.close();
        threads = null;
      }
    }

    RaftPeer peer() {
      return threads.peer();
    }

    void write(String entry) {
      peer().propose(ledger.ledTerm, entry.getBytes(UTF_8), () -> {});
      eventually(() -> ledger.entries.contains(entry));
    }

    void admit(Node other) throws Exception {
      peer().addMember(other.settings.peerId(), other.settings.address()).get(30, TimeUnit.SECONDS);
    }

    @Override
    public void statusChanged(PeerStatus status) {}

    @Override
    public void halted(Throwable cause) {
      halts.add(cause);
    }
  }

  @AfterEach
  void stopAll() throws IOException {
    for (Node node : nodes) {
      node.stop();
    }
    assertThat(halts).isEmpty();
  }

  private Node node(String id) throws IOException {
    int port;
    try (ServerSocket free = new ServerSocket(0, 1, LOOPBACK)) {
      port = free.getLocalPort();
    }
    return new Node(id, port);
  }

  private Node founder() throws Exception {
    Node founder = node("a");
    founder.peer().bootstrap().get(30, TimeUnit.SECONDS);
    return leaderAmong(founder);
  }

  private static Node leaderAmong(Node... candidates) {
    Predicate<Node> leads = node -> node.ledger.ledTerm != 0;
    eventually(() -> Stream.of(candidates).anyMatch(leads));
    return Stream.of(candidates).filter(leads).findAny().orElseThrow();
  }

  private static void eventually(Callable<Boolean> condition) {
    await().pollInterval(Duration.ofMillis(5)).atMost(Duration.ofSeconds(30)).until(condition);
  }

  @Test
  void survivorsGoOnAndTheOldLeaderCatchesUp() throws Exception {
    Node a = founder();
    Node b = node("b");
    Node c = node("c");
    a.admit(b);
    a.admit(c);
    a.write("first");
    a.stop();
    leaderAmong(b, c).write("second");
    a.start();
    eventually(() -> a.peer().status().healthy() && a.ledger.entries.size() == 2);
    assertThat(a.ledger.entries).containsExactly("first", "second");
  }

  @Test
  void newPeerGetsASnapshotOfManyChunksAndTheLargestEntries() throws Exception {
    Node a = founder();
    for (int i = 0; i < 3; i++) {
      a.write(i + "x".repeat(4_000_000));
    }
    eventually(() -> a.peer().lastCheckpointMillis() > 0 && a.peer().logBytes() < 5_000_000);
    Node b = node("b");
    a.admit(b);
    a.write("y".repeat(5_000_000));
    a.peer().handOver("b").get(30, TimeUnit.SECONDS);
    assertThat(leaderAmong(b).ledger.entries.equals(a.ledger.entries)).isTrue();
  }

  @Test
  void portStaysOpenAfterManyConnectionsThatSentNonsense() throws Exception {
    Node a = founder();
    Node b = node("b");
    for (int i = 0; i < 200; i++) {
      try (Socket socket = new Socket(LOOPBACK, b.settings.bindPort())) {
        socket.getOutputStream().write(i % 2 == 0 ? new byte[8] : "GET / HTTP/1.1".getBytes(UTF_8));
      }
    }
    a.admit(b);
    assertThat(a.peer().status().members()).hasSize(2);
  }

  @Test
  void takenPortIsNamedAndLeavesTheFolderFree() throws Exception {
    int port = node("a").settings.bindPort();
    assertThatThrownBy(() -> new Node("b", port))
        .isInstanceOf(StartException.class)
        .hasMessageContaining(port + " (Z4_PEER_PORT)");
    assertThat(node("b").peer().status().cluster()).isNull();
  }
}
