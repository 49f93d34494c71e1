package io.z4.core.raft.snapshot;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.codec.DamageException;
import io.z4.core.raft.Guard;
import io.z4.core.raft.Ledger;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.Scenario;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.checkpoint.CheckpointFolder;
import io.z4.core.raft.folder.DataFolder;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.simulation.Packet;
import io.z4.core.simulation.SimDisk;
import io.z4.core.simulation.SimNetwork.Trap;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import org.jgroups.protocols.raft.AppendEntriesResponse;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SnapshotTest extends Scenario {
  /** Leaves c so far behind that it needs a snapshot once the returned trap is lifted. */
  private Trap leaveCBehind() {
    form(a, b, c);
    write(a, "old");
    run(2000);
    Trap withoutC = isolate(c);
    outrun(a);
    return withoutC;
  }

  @Test
  void followerBehindTheLogIsRefilledInChunksWhileTheLeaderServes() {
    Trap withoutC = leaveCBehind();
    List<Packet> sent = new ArrayList<>();
    cluster.network.watch(sent::add);
    withoutC.lift();
    runUntil(() -> sent.stream().anyMatch(packet -> packet.is(PeerMessage.Chunk.class)));
    write(a, "meanwhile");
    assertThat(ledger(c)).containsExactly("old");

    runUntil(() -> ledger(c).contains("meanwhile"));
    assertThat(ledger(c)).isEqualTo(ledger(a));
    assertThat(sent).allMatch(packet -> packet.bytes.length < 3 * MESSAGE_BYTES);
  }

  @Test
  void smallEntriesThatAreSlowToApplyBringACheckpoint() {
    form(a);
    ((Ledger) a.machine()).effort = () -> cluster.skip(Checkpointer.MAX_REPLAY_MILLIS / 2);
    CheckpointFolder checkpoints = a.raft().folder().checkpoints();
    for (int round = 0; round < 2; round++) {
      long before = checkpoints.latest().index();
      write(a, "slow");
      run(1000);
      assertThat(checkpoints.latest().index()).isEqualTo(before);

      write(a, "slow");
      run(1000);
      assertThat(checkpoints.latest().index()).isEqualTo(a.log().lastAppended());
    }
  }

  @Test
  void laggingPeerCheckpointsAheadOfTheEntriesThatWait() {
    form(a, b, c);
    Trap withoutC = isolate(c);
    for (int i = 0; i < 20; i++) {
      write(a, "slow");
    }
    long firstSlow = c.log().lastAppended() + 1;
    // Its apply thread does one entry at a time, while all twenty wait.
    c.applyThreadStalled = true;
    withoutC.lift();
    runUntil(() -> c.log().commitIndex() == a.log().commitIndex());
    machine(c).effort = () -> c.leapMillis += Checkpointer.MAX_REPLAY_MILLIS / 4;
    for (int applied = 1; applied <= 20; applied++) {
      c.applyOnce();
      run(100);
      long checkpointed = Math.max(firstSlow - 1, c.raft().folder().checkpoints().latest().index());
      assertThat(c.peer().appliedIndex() - checkpointed).isLessThanOrEqualTo(5);
    }
    c.applyThreadStalled = false;
    c.reboot();
    runUntil(() -> ledger(c).equals(ledger(a)));
  }

  @Test
  void clusterGoesOnPastLargeIndexesTermsAndCheckpointNumbers() throws IOException {
    form(a);
    a.kill();
    long large = (1L << 32) - 3;
    Path root = a.settings().dataFolder();
    var environment = RaftEnvironment.offline(a.disk.disk());
    try (DataFolder folder = new DataFolder(root, a.id, CHECKPOINT_BYTES, environment, false)) {
      Path files = Files.createDirectory(folder.checkpoints().building());
      Files.writeString(files.resolve("entries"), "old\n");
      var old = new Checkpoint(large, large, folder.log().membership(), List.of());
      folder.checkpoints().writeManifest(old, Checkpoint.EMPTY, null);
      Files.move(files, root.resolve("checkpoints/9999999999"));
      folder.log().currentTerm(large + 3);
    }
    a.start();
    admit(leaderAmong(a), b);
    outrun(a);
    List<String> written = List.copyOf(ledger(a));
    a.reboot();
    b.reboot();
    assertThat(ledger(leaderAmong(a, b))).startsWith("old").isEqualTo(written);
    assertThat(root.resolve("damaged-1")).doesNotExist();
  }

  @Test
  void lateSnapshotDoesNotRollAFollowerBack() {
    needs(
        Guard.SKIP_STALE_SNAPSHOT,
        () -> {
          leaveCBehind().lift();
          // The leader does not hear of the install, and offers its snapshot again.
          Trap answers =
              trap(
                  packet ->
                      packet.from == c
                          && packet.is(AppendEntriesResponse.class)
                          && c.log().firstAppended() > 0);
          runUntil(() -> c.log().firstAppended() > 0);
          long size = c.raft().folder().checkpoints().latest().bytes();
          Trap lastChunk =
              trap(
                  packet ->
                      packet.content() instanceof PeerMessage.Chunk chunk
                          && chunk.fetch().offset() + MESSAGE_BYTES >= size);
          run(5000);
          answers.lift();
          write(a, "newer");
          runUntil(() -> ledger(c).contains("newer"));

          isolate(c);
          lastChunk.release();
          run(500);
          assertThat(c.haltCause()).as("the log refused to go back").isNull();
          assertThat(ledger(c)).contains("newer");
        });
  }

  @Test
  void snapshotBringsTheMembershipWithIt() {
    needs(
        Guard.MEMBERSHIP_FROM_SNAPSHOT,
        () -> {
          form(a, b, c);
          isolate(c);
          admit(a, d);
          admit(a, e);
          outrun(a);
          heal();
          runUntil(() -> ledger(c).equals(ledger(a)));

          isolate(b, c);
          letOnlyCampaign(c);
          assertThat(comesTrue(5000, () -> serves(c))).as("two of five lead").isFalse();
        });
  }

  @Test
  void interruptedTransferLeavesTheOldStateWhole() {
    leaveCBehind().lift();
    Trap secondHalf =
        trap(
            packet ->
                packet.content() instanceof PeerMessage.Chunk chunk
                    && chunk.fetch().offset() > 4000);
    runUntil(() -> !secondHalf.caught.isEmpty());
    isolate(c);
    c.reboot();
    run(100);
    assertThat(ledger(c)).containsExactly("old");

    heal();
    assertThat(comesTrue(10_000, () -> ledger(c).equals(ledger(a)))).isTrue();
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 4, 5, 6, 7})
  void lossOfPowerAtAnySyncOfAnInstallLeavesTheOldStateOrTheNew(int sync) {
    leaveCBehind().lift();
    UUID folder = c.folderId();
    c.disk.failSync(sync);
    runUntil(() -> !c.isUp());
    isolate(c);
    c.losePower(cluster.random::nextInt);
    c.start();
    run(100);
    assertThat(c.folderId()).as("it is not taken for damaged").isEqualTo(folder);
    assertThat(ledger(c)).isNotEmpty().isEqualTo(ledger(a).subList(0, ledger(c).size()));

    heal();
    assertThat(comesTrue(10_000, () -> ledger(c).equals(ledger(a)))).isTrue();
  }

  @Test
  void transferStartsOverWithTheNextLeader() {
    leaveCBehind().lift();
    Trap chunks = trap(packet -> packet.from == a && packet.is(PeerMessage.Chunk.class));
    runUntil(() -> !chunks.caught.isEmpty());
    a.kill();
    write(leaderAmong(b), "later");
    chunks.release();
    assertThat(comesTrue(10_000, () -> ledger(c).equals(ledger(b)))).isTrue();
  }

  @Test
  void leaderWithADamagedCheckpointHaltsAndAnotherRefillsTheFollower() {
    Trap withoutC = leaveCBehind();
    run(2000);
    List<String> confirmed = List.copyOf(ledger(a));
    a.disk.flipBit(a.raft().folder().checkpoints().latestFolder().resolve("entries"), 100);
    withoutC.lift();
    runUntil(() -> !a.isUp());
    assertThat(a.haltCause()).isInstanceOf(DamageException.class).hasMessageContaining("entries");

    a.start();
    runUntil(() -> a.status().healthy() && c.status().healthy());
    assertThat(ledger(a)).isEqualTo(ledger(c)).isEqualTo(confirmed);
  }

  @Test
  void brieflyAbsentFollowerCatchesUpFromTheLog() {
    form(a, b, c);
    Trap withoutC = isolate(c);
    while (a.raft().folder().checkpoints().latest().index() == 0) {
      writeFiller(a);
    }
    run(2000);
    Trap chunks = trap(packet -> packet.is(PeerMessage.Chunk.class));
    withoutC.lift();
    runUntil(() -> ledger(c).equals(ledger(a)));
    assertThat(chunks.caught).isEmpty();
  }

  @Test
  void stalledFollowerBoundsWhatTheLeaderKeepsAndSends() {
    form(a, b, c);
    Trap toC = trap(packet -> packet.to == c);
    long largest = 0;
    for (int i = 0; i < 600; i++) {
      writeFiller(a);
      largest = Math.max(largest, a.log().sizeInBytes());
    }
    assertThat(largest).isLessThan(5 * CHECKPOINT_BYTES + a.settings().segmentBytes());
    assertThat(toC.caught).filteredOn(Packet::hasEntries).hasSizeLessThanOrEqualTo(256);
    run(2000);
    assertThat(SimDisk.files(a.settings().dataFolder().resolve("checkpoints"))).hasSize(2);
  }
}
