package io.z4.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Empty;
import io.z4.core.codec.DamageException;
import io.z4.core.disk.Disk;
import io.z4.protocol.Comparison;
import io.z4.protocol.ReplicaDigest;
import io.z4.protocol.Task;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import io.z4.server.testing.Warnings;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Damage and differences that no client's call would meet. */
class ScrubTest {
  private static final String[] OFTEN = {
    "Z4_SCRUB_INTERVAL_SECONDS", "1", "Z4_SCRUB_BYTES_PER_SECOND", "1GiB"
  };

  @RegisterExtension final Peers peers = Peers.inProcess();
  @RegisterExtension final Warnings warnings = new Warnings();

  private static Path first(Path folder) throws IOException {
    return Disk.list(folder).get(0);
  }

  private static Path checkpointOf(TestPeer peer) throws IOException {
    Path root = peer.folder.resolve("checkpoints");
    Eventually.holds(() -> Disk.list(root).size() == 1 && !first(root).endsWith("building"));
    return first(root);
  }

  private static Path flipABitOf(Path file) throws IOException {
    assertThat(file.toFile().setWritable(true)).isTrue();
    try (RandomAccessFile content = new RandomAccessFile(file.toFile(), "rw")) {
      long middle = content.length() / 2;
      content.seek(middle);
      int value = content.read();
      content.seek(middle);
      content.write(value ^ 4);
    }
    return file;
  }

  private static void awaitHaltOver(TestPeer peer, Path file) {
    Eventually.passes(
        () ->
            assertThat(peer.haltedBy())
                .isInstanceOf(DamageException.class)
                .hasMessageContaining(file.getFileName() + " is damaged"));
    peer.stop();
  }

  private void awaitReplacementOf(Path file) {
    warnings.await(Pattern.quote(file + " is damaged"));
    Eventually.holds(() -> !Files.exists(file));
  }

  @Test
  void aPeerThatIsAloneReplacesWhatIsDamagedFromItsSoundCopy() throws IOException {
    TestPeer peer = peers.one(OFTEN);
    Task task = peer.client().push("q", "x".repeat(1000));
    Eventually.holds(() -> peer.metric("z4_last_scrub") > 0);
    assertThat(peer.metric("z4_last_damage")).isZero();

    awaitReplacementOf(flipABitOf(first(peer.folder.resolve("log"))));
    awaitReplacementOf(flipABitOf(first(checkpointOf(peer))));
    awaitReplacementOf(flipABitOf(checkpointOf(peer).resolve("manifest")));
    Path deleted = first(checkpointOf(peer));
    Files.delete(deleted);
    Eventually.holds(() -> !Files.exists(deleted.getParent()));
    flipABitOf(peer.folder.resolve("identity"));
    flipABitOf(peer.folder.resolve("log/vote"));
    warnings.await("An identity file");
    warnings.await("vote is damaged");

    assertThat(peer.metric("z4_last_damage")).isPositive();
    assertThat(peer.haltedBy()).isNull();
    peer.stop();
    assertThat(Verify.run(peer.settings())).contains("is sound");
    assertThat(peer.start().awaitHealthy().client().get(task)).isEqualTo(task);
  }

  @Test
  void aDamagedMemberThatHasASoundCopyKeepsItsVote() throws IOException {
    List<TestPeer> all = peers.form(3, OFTEN);
    Task task = all.get(0).client().push("q", "x");
    TestPeer follower = all.get(1);

    awaitReplacementOf(flipABitOf(first(follower.folder.resolve("log"))));
    awaitHaltOver(follower, flipABitOf(first(follower.folder.resolve("store"))));

    assertThat(follower.start().awaitHealthy().metric("z4_last_damage")).isPositive();
    assertThat(follower.folder.resolve("damaged-1")).doesNotExist();
    assertThat(follower.client().get(task)).isEqualTo(task);
    assertThat(all.get(0).metric("z4_last_damage")).isZero();
  }

  @Test
  void theLeaderTellsOfAReplicaThatDiffersAndNotOfOneThatIsDown() throws IOException {
    List<TestPeer> all = peers.form(3, "Z4_COMPARE_INTERVAL_SECONDS", "1");
    TestPeer leader = all.get(0);
    TestPeer odd = all.get(2);
    leader.client().push("q", "the payload");
    Eventually.holds(() -> leader.metric("z4_last_comparison") > 0);
    assertThat(compare(leader)).doesNotContain("").hasSize(3);

    odd.stop();
    double applied = leader.metric("z4_applied_log_count");
    Eventually.holds(() -> leader.metric("z4_applied_log_count") >= applied + 2);
    assertThat(leader.metric("z4_replicas_differ")).isZero();

    forge(first(odd.folder.resolve("log")), "the payload");
    odd.start();
    Eventually.holds(() -> leader.metric("z4_replicas_differ") == 1);
    warnings.await("The replicas differ at entry");

    odd.stop();
    compare(leader);
    assertThat(leader.metric("z4_replicas_differ")).isOne();

    Disk.delete(odd.folder);
    odd.start();
    Eventually.holds(() -> leader.metric("z4_replicas_differ") == 0);
  }

  private static List<String> compare(TestPeer leader) {
    Comparison comparison =
        leader
            .client()
            .call("z4.Admin/CompareReplicas", Empty.newBuilder(), Comparison.getDefaultInstance());
    return comparison.getReplicasList().stream().map(ReplicaDigest::getDigest).toList();
  }

  /** Changes a text in a segment of the log, and gives each record the checksum that fits. */
  private static void forge(Path segment, String text) throws IOException {
    ByteBuffer content = ByteBuffer.wrap(Files.readAllBytes(segment));
    content.array()[new String(content.array(), ISO_8859_1).indexOf(text)] ^= 1;
    for (int at = 20, bytes; at < content.limit(); at += bytes) {
      bytes = 25 + content.getInt(at + 4);
      CRC32C crc = new CRC32C();
      crc.update(content.array(), at + 4, bytes - 4);
      content.putInt(at, (int) crc.getValue());
    }
    Files.write(segment, content.array());
  }
}
