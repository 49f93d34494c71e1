package io.z4.core.raft.membership;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.codec.NewerVersionException;
import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.OutcomeUnknownException;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.Scenario;
import io.z4.core.raft.StartException;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.cluster.Program;
import io.z4.core.raft.folder.Recovery;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.simulation.SimNetwork.Trap;
import io.z4.core.simulation.SimPeer;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.jgroups.protocols.raft.AppendEntriesRequest;
import org.junit.jupiter.api.Test;

class VersionTest extends Scenario {
  private void formAtVersion1(SimPeer founder, SimPeer... others) {
    cluster.peers.forEach(peer -> peer.program = Program.RELEASE_1);
    form(founder, others);
  }

  private void swap(SimPeer peer, Program program) {
    peer.kill();
    peer.program = program;
    peer.start();
  }

  /** Returns with a, b and c on this release at version 1, and a leading. */
  private void rollOut() {
    formAtVersion1(a, b, c);
    List.of(a, b, c).forEach(peer -> swap(peer, Program.THIS));
    elect(a);
    runUntil(() -> serves(a) && Stream.of(a, b, c).allMatch(peer -> peer.status().healthy()));
  }

  private void refusesRelease1(SimPeer peer) {
    swap(peer, Program.RELEASE_1);
    assertThat(peer.haltCause())
        .isInstanceOf(StartException.class)
        .hasMessageContaining("run a newer z4");
    swap(peer, Program.THIS);
  }

  @Test
  void newClusterHasTheHighestVersionAndKeepsItThroughARecovery() throws IOException {
    form(a, b);
    assertThat(List.of(a, b))
        .allMatch(peer -> peer.status().version() == 2 && machine(peer).version == 2);
    assertThat(a.status().isUpgradeDue()).isFalse();
    b.kill();
    Recovery.run(b.settings(), RaftEnvironment.offline(b.disk.disk()));
    refusesRelease1(b);
    runUntil(() -> serves(b));
    assertThat(b.status().version()).isEqualTo(2);
  }

  @Test
  void everyPeerKnowsWhatTheOthersRunEvenUnderAnOldLeader() {
    formAtVersion1(a, b, c);
    swap(b, Program.THIS);
    swap(c, Program.THIS);
    run(500);
    assertThat(b.status().members())
        .map(PeerStatus.MemberStatus::program)
        .containsExactly(Program.RELEASE_1, Program.THIS, Program.THIS);
    assertThat(b.status().isUpgradeDue()).isFalse();
    swap(a, Program.THIS);
    run(500);
    assertThat(b.status().isUpgradeDue()).isTrue();
    swap(c, Program.RELEASE_1);
    run(1500);
    assertThat(b.status().isUpgradeDue()).isFalse();
  }

  @Test
  void upgradeNamesEveryMemberThatIsOlderOrSilent() {
    formAtVersion1(a, b, c, d, e);
    List.of(a, b, c).forEach(peer -> swap(peer, Program.THIS));
    c.kill();
    elect(a);
    assertThat(failureOf(a.peer().raiseVersion()))
        .isInstanceOf(ChangeRefusedException.class)
        .hasMessage(
            "the cluster stays at version 1, because c does not answer, and d runs the older"
                + " release 1.0.0, and e runs the older release 1.0.0");
    swap(a, Program.RELEASE_1);
    assertThat(a.isUp()).isTrue();
  }

  @Test
  void upgradeReachesEveryMemberAndCanBeRepeated() {
    rollOut();
    finish(a.peer().raiseVersion());
    cluster.step();
    assertThat(List.of(a, b, c))
        .allMatch(peer -> peer.status().version() == 2 && machine(peer).version == 2);
    long last = a.log().lastAppended();
    finish(a.peer().raiseVersion());
    assertThat(a.log().lastAppended()).isEqualTo(last);
    List.of(a, b, c).forEach(this::refusesRelease1);
  }

  @Test
  void memberThatHasJustGoneBackStopsTheUpgrade() {
    rollOut();
    isolate(c);
    swap(c, Program.RELEASE_1);
    assertThat(a.status().isUpgradeDue()).isTrue();
    assertThat(failureOf(a.peer().raiseVersion())).hasMessageContaining("c does not answer");
  }

  @Test
  void memberThatGoesBackAfterItsAnswerStoresNothingNew() {
    rollOut();
    Trap entries = trap(packet -> packet.to == c && packet.hasEntries());
    CompletableFuture<?> raise = a.peer().raiseVersion();
    runUntil(() -> a.log().membership().version() == 2);
    swap(c, Program.RELEASE_1);
    entries.release();
    finish(raise);
    assertThat(c.haltCause()).isInstanceOf(NewerVersionException.class);
    swap(c, Program.RELEASE_1);
    assertThat(c.log().membership().version()).isEqualTo(1);
    swap(c, Program.THIS);
    runUntil(() -> machine(c).version == 2);
  }

  @Test
  void peerCanGoBackAgainOnceAnUncommittedUpgradeIsReplaced() {
    rollOut();
    trap(packet -> packet.from == a && packet.is(AppendEntriesRequest.class));
    CompletableFuture<?> raise = a.peer().raiseVersion();
    runUntil(() -> a.log().membership().version() == 2);
    isolate(a);
    assertThat(failureOf(raise)).isInstanceOf(OutcomeUnknownException.class);
    assertThat(a.status().version()).isEqualTo(1);
    refusesRelease1(a);
    write(leaderAmong(b, c), "after");
    heal();
    runUntil(() -> ledger(a).contains("after"));
    run(100);
    swap(a, Program.RELEASE_1);
    runUntil(() -> ledger(a).contains("after"));
    assertThat(machine(a).version).isEqualTo(1);
  }

  @Test
  void olderProgramIsNotAdmittedAfterTheUpgrade() {
    form(a, b, c);
    d.program = Program.RELEASE_1;
    d.start();
    assertThat(failureOf(a.peer().addMember(d.id, d.address)))
        .hasMessageContaining("d runs release 1.0.0");
    c.program = Program.RELEASE_1;
    c.wipe();
    run(5000);
    assertThat(List.of(c, d)).allMatch(peer -> peer.isUp() && peer.status().cluster() == null);
    swap(c, Program.THIS);
    runUntil(() -> c.status().healthy());
  }

  @Test
  void olderProgramThatIsBeingAddedDoesNotBecomeAMember() {
    rollOut();
    outrun(a);
    Trap chunks = trap(packet -> packet.is(PeerMessage.Chunk.class));
    d.start();
    CompletableFuture<?> admission = a.peer().addMember(d.id, d.address);
    runUntil(() -> !chunks.caught.isEmpty());
    finish(a.peer().raiseVersion());
    chunks.release();
    assertThat(failureOf(admission)).hasMessageContaining("d runs release 1.0.0");
    assertThat(voters(a)).containsExactly("a", "b", "c");
    swap(d, Program.RELEASE_1);
    assertThat(d.log().membership().version()).isEqualTo(1);
  }

  @Test
  void snapshotThatWasInTransitDuringTheUpgradeIsFollowedByIt() {
    rollOut();
    Trap away = isolate(c);
    outrun(a);
    Trap chunks = trap(packet -> packet.is(PeerMessage.Chunk.class));
    away.lift();
    runUntil(() -> !chunks.caught.isEmpty());
    finish(a.peer().raiseVersion());
    chunks.release();
    write(a, "after");
    runUntil(() -> ledger(c).contains("after"));
    assertThat(machine(c).version).isEqualTo(2);
    refusesRelease1(c);
  }

  @Test
  void snapshotBringsTheVersionWithIt() {
    rollOut();
    Trap deaf = trap(packet -> packet.to == c && packet.is(AppendEntriesRequest.class));
    finish(a.peer().raiseVersion());
    outrun(a);
    deaf.lift();
    runUntil(() -> c.log().firstAppended() > 0);
    refusesRelease1(c);
    runUntil(() -> machine(c).version == 2);
  }
}
