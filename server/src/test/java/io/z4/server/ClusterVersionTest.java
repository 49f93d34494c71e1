package io.z4.server;

import static io.z4.server.testing.Client.failure;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Empty;
import com.google.protobuf.UnknownFieldSet;
import io.z4.core.raft.cluster.Program;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.rpc.Versions;
import io.z4.server.sql.Sql;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.sql.SQLException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class ClusterVersionTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  private static PushTaskRequest.Builder withField(int number) {
    var field = UnknownFieldSet.Field.newBuilder().addVarint(1).build();
    return Client.task("new", "")
        .setUnknownFields(UnknownFieldSet.newBuilder().addField(number, field).build());
  }

  @Test
  void theClientAndTheCoreKnowTheSameVersions() {
    assertThat(Versions.HIGHEST).isEqualTo(Program.HIGHEST_VERSION);
  }

  @Test
  void metricsAndSqlShowTheVersionAndWhenAnUpgradeIsDue() throws SQLException {
    TestPeer peer = peers.createWithOldData().start().awaitHealthy();
    String versions = "SELECT highest_version, cluster_version, upgrade_due FROM peers";
    try (Sql sql = Sql.to(peer)) {
      assertThat(sql.row(versions)).isEqualTo("2 | 1 | 1");
      assertThat(peer.http("/metrics").body())
          .contains(
              "z4_cluster_version 1.0",
              "z4_upgrade_due 1.0",
              "release=\"" + Program.THIS.release() + "\"} 2.0");

      peer.client().admin("Upgrade", Empty.newBuilder());
      assertThat(sql.row(versions)).isEqualTo("2 | 2 | 0");
      assertThat(peer.http("/metrics").body())
          .contains("z4_cluster_version 2.0", "z4_upgrade_due 0.0");
    }
  }

  @Test
  void aFieldIsRefusedUntilTheClusterHasItsVersion() {
    Client client = peers.createWithOldData().start().awaitHealthy().client();
    var batch =
        PushBatchRequest.newBuilder().addTasks(Client.task("new", "")).addTasks(withField(299));

    assertThat(failure(() -> client.push(withField(200))))
        .hasMessageContainingAll("FAILED_PRECONDITION", "z4t upgrade");
    assertThat(
            failure(
                () ->
                    client.call(
                        "z4.Queue/PushBatch", batch, PushBatchResponse.getDefaultInstance())))
        .hasMessageContaining("z4t upgrade");
    assertThat(client.queueNames()).doesNotContain("new");
    List.of(99, 199, 900).forEach(number -> client.push(withField(number)));

    client.admin("Upgrade", Empty.newBuilder());
    client.push(withField(200));
    assertThat(failure(() -> client.push(withField(300))))
        .hasMessageContaining("needs cluster version 3");
    assertThat(client.stats("new").getReady()).isEqualTo(4);
  }
}
