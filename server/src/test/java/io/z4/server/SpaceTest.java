package io.z4.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.DeleteQueueRequest;
import io.z4.protocol.PurgeQueueRequest;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class SpaceTest {
  /** The reserve, a segment of the log, and the few files that the store and checkpoint keep. */
  private static final int EMPTY_MEBIBYTES = 32 + 8 + 32;

  @RegisterExtension final Peers peers = Peers.inProcess();

  /** The peers also scrub all the time, and must not take a file that goes for damage. */
  @Test
  void idlePeersGiveBackTheSpaceOfPurgedDeletedAndDrainedQueues() {
    List<TestPeer> all =
        peers.form(2, "Z4_SCRUB_INTERVAL_SECONDS", "1", "Z4_SCRUB_BYTES_PER_SECOND", "32MiB");
    Client client = all.get(0).client();
    String payload = "x".repeat(100_000);
    client.pushAll(900, i -> Client.task("q" + i / 300, payload));
    assertThat(all.get(0).diskMebibytes()).isGreaterThan(EMPTY_MEBIBYTES + 40);

    client.count("PurgeQueue", PurgeQueueRequest.newBuilder().setQueue("q0"));
    client.count("DeleteQueue", DeleteQueueRequest.newBuilder().setQueue("q1"));
    client.drain("q2");

    for (TestPeer peer : all) {
      Eventually.holds(
          () -> peer.metric("z4_store_bytes") + peer.metric("z4_log_bytes") < 32 << 20);
      Eventually.passes(() -> assertThat(peer.diskMebibytes()).isLessThan(EMPTY_MEBIBYTES));
      assertThat(peer.haltedBy()).isNull();
    }
  }
}
