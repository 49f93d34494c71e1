package io.z4.server.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.disk.Disk;
import io.z4.protocol.Task;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs the rendered chart's pods as processes. Their names become ports of loopback. */
class HelmClusterIT {
  @RegisterExtension final Peers peers = Peers.processes();
  private final Release release = new Release("mail");
  private final Map<String, TestPeer> pods = new LinkedHashMap<>();

  @BeforeEach
  void makePods() {
    release.pods().forEach(pod -> pods.put(pod, peers.create()));
    pods.forEach(
        (pod, peer) -> {
          release.environment(pod).forEach((name, value) -> peer.set(name, onLoopback(value)));
          peer.set("Z4_DATA_DIR", peer.folder.toString());
        });
  }

  private String onLoopback(String value) {
    String mapped = value;
    for (var pod : pods.entrySet()) {
      mapped =
          mapped
              .replace(release.address(pod.getKey(), "grpc"), pod.getValue().address())
              .replace(release.address(pod.getKey(), "raft"), pod.getValue().raftAddress());
    }
    assertThat(mapped).as("an address that is no pod's").doesNotContainPattern("[a-z)]:[0-9]");
    return mapped;
  }

  private int probe(TestPeer peer, String kind) {
    String path = Release.CONTAINER + "/" + kind + "Probe/httpGet/path";
    return peer.http((String) Release.at(release.only("StatefulSet"), path)).statusCode();
  }

  @Test
  void thePodsFormOneClusterWhichAWipedPodZeroRejoins() throws IOException {
    TestPeer zero = pods.get("mail-z4-0");
    List<TestPeer> others = pods.values().stream().skip(1).toList();
    for (TestPeer pod : others) {
      // As on a new ext4 volume.
      Files.createDirectories(pod.folder.resolve("lost+found"));
      pod.launch();
    }
    zero.start();
    pods.values().forEach(TestPeer::awaitHealthy);
    String cluster = zero.client().info().getClusterId();
    Task task = zero.client().push("q", "kept");

    // The worst case: it comes back empty while nobody can tell it of the cluster.
    pods.values().forEach(TestPeer::kill);
    Disk.delete(zero.folder);
    zero.start();
    Eventually.holds(() -> zero.output().contains("Not a member yet"));
    assertThat(zero.client().info().getClusterId()).isEmpty();
    assertThat(probe(zero, "startup")).isEqualTo(200);
    assertThat(probe(zero, "liveness")).isEqualTo(200);
    assertThat(probe(zero, "readiness")).isEqualTo(503);

    others.forEach(TestPeer::launch);
    pods.values().forEach(TestPeer::awaitHealthy);
    for (TestPeer pod : pods.values()) {
      assertThat(probe(pod, "readiness")).isEqualTo(200);
      assertThat(pod.client().info().getClusterId()).isEqualTo(cluster);
      assertThat(pod.client().members()).containsExactlyInAnyOrderElementsOf(release.pods());
      assertThat(pod.client().get(task).getPayload()).isEqualTo(task.getPayload());
    }
  }
}
