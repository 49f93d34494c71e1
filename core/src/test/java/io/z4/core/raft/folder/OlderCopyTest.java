package io.z4.core.raft.folder;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.raft.Guard;
import io.z4.core.raft.OlderCopyException;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.Scenario;
import io.z4.core.simulation.SimDisk;
import io.z4.core.simulation.SimNetwork.Trap;
import io.z4.core.simulation.SimPeer;
import java.io.IOException;
import java.util.List;
import java.util.UUID;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class OlderCopyTest extends Scenario {
  private SimDisk.Copy copy;
  private UUID copiedFolder;

  /** Leaves a copy of c's folder that lacks an entry which all three have. */
  private void copyCAndWrite() {
    form(a, b, c);
    write(a, "old");
    copy = c.disk.copy();
    copiedFolder = c.folderId();
    write(a, "new");
    run(500);
  }

  private void cNoticesAndIsRefilled() {
    cNotices();
    cIsRefilled();
  }

  private void cNotices() {
    runUntil(() -> !c.isUp());
    assertThat(c.haltCause()).isInstanceOf(OlderCopyException.class);
    c.start();
    assertThat(c.folderId()).isNotEqualTo(copiedFolder);
    assertThat(c.status().admitted()).isFalse();
    assertThat(c.settings().dataFolder().resolve("damaged-1/reason"))
        .content()
        .contains("is an older copy");
  }

  private void cIsRefilled() {
    runUntil(() -> c.status().healthy() && ledger(c).contains("new"));
    assertThat(ledger(c)).isEqualTo(ledger(leaderAmong(a, b, c)));
  }

  @Test
  void followerThatHasGoneBackIsShownToLagAndIsRefilled() {
    copyCAndWrite();
    c.putBack(copy);
    runUntil(() -> !c.isUp());
    run(100);
    assertThat(a.status().members().get(2).lag()).isPositive();
    cNoticesAndIsRefilled();
  }

  @Test
  void followerThatHasGoneBackBehindTheLogIsNoticed() {
    copyCAndWrite();
    outrun(a);
    c.putBack(copy);
    cNoticesAndIsRefilled();
  }

  @Test
  void nextLeaderNoticesIt() {
    copyCAndWrite();
    c.kill();
    finish(a.peer().handOver("b"));
    c.putBack(copy);
    cNoticesAndIsRefilled();
  }

  @Test
  void itIsNoticedAfterAllPeersWereKilled() {
    copyCAndWrite();
    cluster.peers.forEach(SimPeer::kill);
    a.start();
    b.start();
    c.putBack(copy);
    cNoticesAndIsRefilled();
  }

  @Test
  void leaderThatHasGoneBackIsNoticed() {
    copyCAndWrite();
    finish(a.peer().handOver("c"));
    run(500);
    c.putBack(copy);
    cNoticesAndIsRefilled();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void olderCopyElectsNobodyWithAPeerThatRemembers(boolean itCampaigns) {
    needs(
        Guard.CHECK_HISTORY,
        () -> {
          copyCAndWrite();
          b.kill();
          write(a, "confirmed without b");
          a.kill();
          letOnlyCampaign(itCampaigns ? c : b);
          c.putBack(copy);
          b.start();
          assertThat(comesTrue(5000, () -> !c.isUp())).isTrue();
          cNotices();
          heal();
          assertThat(comesTrue(5000, () -> b.leads() || c.leads())).isFalse();

          a.start();
          cIsRefilled();
          assertThat(ledger(c)).contains("confirmed without b");
        });
  }

  /** Leaves all down. b has heard of a confirmed entry that it lacks, as does c's copy. */
  private void confirmWhileBLags(boolean copyIsAheadOfB) {
    form(a, b, c);
    copy = c.disk.copy();
    copiedFolder = c.folderId();
    Trap entries = trap(packet -> packet.to == b && packet.hasEntries());
    write(a, "old");
    if (copyIsAheadOfB) {
      copy = c.disk.copy();
    }
    write(a, "new");
    run(500);
    cluster.peers.forEach(SimPeer::kill);
    run(100);
    entries.lift();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void olderCopyElectsNobodyWithAPeerThatLagsButHasHeardOfMore(boolean itCampaigns) {
    needs(
        Guard.CHECK_HISTORY,
        () -> {
          confirmWhileBLags(itCampaigns);
          letOnlyCampaign(itCampaigns ? c : b);
          c.putBack(copy);
          b.start();

          assertThat(comesTrue(5000, () -> b.leads() || c.leads())).isFalse();

          heal();
          a.start();
          cNoticesAndIsRefilled();
        });
  }

  @Test
  void recoveredPeerLeadsThoughItHasHeardOfMore() throws IOException {
    confirmWhileBLags(true);

    Recovery.run(b.settings(), RaftEnvironment.offline(b.disk.disk()));
    b.start();

    write(leaderAmong(b), "after the recovery");
  }

  @Test
  void peerThatHasHeardOfLostEntriesVotesAgainOnceTheClusterHasGoneOn() {
    form(a, b, c);
    SimDisk.Copy copyOfA = a.disk.copy();
    copy = c.disk.copy();
    Trap entries = trap(packet -> packet.to == b && packet.hasEntries());
    IntStream.range(0, 10).forEach(i -> writeFiller(a));
    run(500);
    cluster.peers.forEach(SimPeer::kill);
    run(100);
    entries.lift();
    a.putBack(copyOfA);
    c.putBack(copy);
    elect(a);
    b.start();
    write(a, "the cluster goes on");
    run(500);

    a.kill();

    write(leaderAmong(b, c), "and so it does without a");
  }

  @Test
  void copyThatIsPutBackASecondTimeIsReadmittedLikeAnyStranger() {
    copyCAndWrite();
    c.putBack(copy);
    cNoticesAndIsRefilled();
    c.putBack(copy);
    run(100);
    cIsRefilled();
  }

  @Test
  void copiesOfAllFoldersFromOneMomentAreAClusterAsItWas() {
    form(a, b, c);
    write(a, "old");
    List<SimDisk.Copy> copies = Stream.of(a, b, c).map(peer -> peer.disk.copy()).toList();
    write(a, "new");
    cluster.peers.forEach(SimPeer::kill);
    run(100);
    for (int i = 0; i < 3; i++) {
      cluster.peers.get(i).putBack(copies.get(i));
    }
    runUntil(() -> Stream.of(a, b, c).allMatch(peer -> peer.status().healthy()));
    assertThat(ledger(c)).containsExactly("old");
  }

  @Test
  void lateRejectionsAndLateAppendsRaiseNoAlarm() {
    form(a, b, c);
    UUID folder = c.folderId();
    Trap appends = trap(packet -> packet.to == c && packet.hasEntries());
    write(a, "x");
    appends.lift();
    Trap rejections = trap(packet -> packet.from == c);
    run(300);
    rejections.lift();
    outrun(a);
    c.reboot();
    appends.release();
    rejections.release();
    run(2000);
    assertThat(c.status().healthy()).isTrue();
    assertThat(c.folderId()).isEqualTo(folder);
    assertThat(a.status().members()).allMatch(member -> member.lag() == 0);
  }

  @Test
  void unreadableMemoryOfTheOthersIsNoDamage() {
    copyCAndWrite();
    c.kill();
    c.disk.flipBit(c.settings().dataFolder().resolve("progress"), 100);
    c.start();
    runUntil(() -> c.status().healthy());
    assertThat(c.folderId()).isEqualTo(copiedFolder);
  }
}
