package io.z4.server.sql;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.raft.StartException;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What a query sees in a cluster, and while the store changes under it. */
class ConsistencyTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  @Test
  void aFollowerSeesAPushAsSoonAsItIsConfirmed() throws SQLException {
    List<TestPeer> cluster = peers.form(3);
    try (Sql follower = Sql.to(cluster.get(1))) {
      for (int count = 1; count <= 100; count++) {
        Task task = cluster.get(0).client().push("jobs", "job");
        assertThat(
                follower.row(
                    "SELECT id, (SELECT ready FROM queues) FROM tasks WHERE id = '"
                        + task.getId()
                        + "'"))
            .isEqualTo(task.getId() + " | " + count);
      }
      assertThat(follower.rows("SELECT role, is_self FROM peers ORDER BY id"))
          .containsExactly("leader | 0", "follower | 1", "follower | 0");
    }
  }

  @Test
  void withoutAQuorumOnlyAnEventualReadSeesTasks() throws SQLException {
    List<TestPeer> cluster = peers.form(3, "Z4_WRITE_TIMEOUT_MILLIS", "1500");
    cluster.get(0).client().push("jobs", "job");
    try (Sql sql = Sql.to(cluster.get(1))) {
      assertThat(sql.row("SELECT payload FROM tasks")).isEqualTo("job");
      cluster.get(2).stop();
      cluster.get(0).stop();
      assertThat((Throwable) sql.failure("SELECT payload FROM tasks"))
          .hasMessageContaining("z4_consistency = 'eventual'");
      assertThat(sql.rows("SELECT id FROM peers")).hasSize(3);
      assertThat(sql.rows("SHOW TABLES")).hasSize(8);
      sql.rows("SET z4_consistency = 'eventual'");
      assertThat(sql.row("SELECT payload FROM tasks")).isEqualTo("job");
    }
  }

  @Test
  void aQueryKeepsItsSnapshotWhileTasksComeAndGo() throws SQLException {
    TestPeer peer = peers.one();
    peer.client().pushAll(1000, i -> Client.task("jobs", "old"));
    try (Sql sql = Sql.to(peer);
        java.sql.Statement statement = sql.statement()) {
      statement.setFetchSize(Integer.MIN_VALUE);
      // The rows are too wide for the sockets' buffers, so the scan waits for this test.
      ResultSet result = statement.executeQuery("SELECT payload, SPACE(50000) FROM tasks");
      peer.client().drain("jobs");
      peer.client().push("jobs", "new");
      List<String> payloads = new ArrayList<>();
      while (result.next()) {
        payloads.add(result.getString(1));
      }
      assertThat(payloads).hasSize(1000).containsOnly("old");
      assertThat(sql.rows("SELECT payload FROM tasks")).containsExactly("new");
    }
  }

  @Test
  void aPeerStopsInGoodOrderDuringAQuery() throws SQLException, IOException {
    TestPeer peer = peers.one();
    peer.client().pushAll(100, i -> Client.task("jobs", "job"));
    try (RawClient client = new RawClient(peer).logIn(0)) {
      client.command(
          RawClient.QUERY, "SELECT a.id FROM tasks a, tasks b, tasks c, tasks d, tasks e");
      client.read();
      peer.stop();
      client.awaitClose();
    }
    try (Sql sql = Sql.to(peer.start().awaitHealthy())) {
      assertThat(sql.row("SELECT COUNT(*) FROM tasks")).isEqualTo("100");
    }
  }

  @Test
  void aTakenPortEndsTheStart() throws IOException {
    TestPeer peer = peers.create();
    try (ServerSocket taken = new ServerSocket(peer.sqlPort, 1, InetAddress.getLoopbackAddress())) {
      assertThatThrownBy(peer::start)
          .isInstanceOf(StartException.class)
          .hasMessageContainingAll(":" + taken.getLocalPort(), "Z4_SQL_PORT");
    }
  }
}
