package io.z4.core.raft.membership;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.Guard;
import io.z4.core.raft.LeaderMustLeaveException;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.OutcomeUnknownException;
import io.z4.core.raft.Scenario;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.simulation.Packet;
import io.z4.core.simulation.SimPeer;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MembershipTest extends Scenario {
  @Test
  void clusterOfOneGrowsWithItsEntries() {
    form(a);
    outrun(a);
    admit(a, b);
    admit(a, c);
    List<String> before = List.copyOf(ledger(a));
    a.kill();
    assertThat(ledger(leaderAmong(b, c))).isEqualTo(before);
  }

  @Test
  void newPeerHasNoVoteUntilItHasCaughtUp() {
    form(a);
    write(a, "x");
    trap(Packet::hasEntries);
    b.start();
    CompletableFuture<?> added = a.peer().addMember("b", b.address);
    run(5000);
    write(a, "y");
    assertThat(added).isNotDone();
    assertThat(voters(a)).containsExactly("a");
    assertThat(b.status().healthy()).isFalse();

    heal();
    finish(added);
    assertThat(voters(a)).containsExactly("a", "b");
  }

  @Test
  void peerWhoseAdmissionWasBrokenOffDoesNotTakeItselfForRemoved() {
    form(a);
    trap(Packet::hasEntries);
    b.start();
    var unused = a.peer().addMember("b", b.address);
    runUntil(() -> b.status().leader() != null);
    a.reboot();
    run(2000);
    assertThat(b.status().removed()).isFalse();
  }

  @Test
  void addingAMemberAgainChangesNothing() {
    form(a, b);
    long last = a.log().lastAppended();
    finish(a.peer().addMember("b", b.address));
    finish(a.peer().removeMember("nobody"));
    assertThat(a.log().lastAppended()).isEqualTo(last);
  }

  @Test
  void deadAddressIsRefused() {
    form(a);
    assertRefused(a.peer().addMember("b", b.address), "no peer answered at b:6356");
  }

  @Test
  void wrongIdIsRefused() {
    form(a);
    b.start();
    assertRefused(a.peer().addMember("c", b.address), "has the id b, not c");
  }

  @Test
  void peerOfAnotherClusterIsRefused() {
    form(a);
    form(b);
    assertRefused(a.peer().addMember("b", b.address), "belongs to another cluster");
  }

  @Test
  void secondRunningPeerWithAMembersIdIsRefused() {
    form(a, b, c);
    SimPeer namesake = cluster.addMachine("b");
    namesake.address = new Endpoint("elsewhere", 6356);
    namesake.start();
    assertRefused(a.peer().addMember("b", namesake.address), "another running member has the id b");
  }

  @Test
  void removingTheLastMemberIsRefused() {
    form(a);
    assertRefused(a.peer().removeMember("a"), "a is the last voting member");
  }

  @Test
  void removalThatLeavesNoReachableMajorityIsRefused() {
    form(a, b, c);
    c.kill();
    assertRefused(a.peer().removeMember("b"), "no reachable majority");
  }

  @Test
  void secondBootstrapIsRefused() {
    form(a);
    assertRefused(a.peer().bootstrap(), "a is in a cluster already");
  }

  private void assertRefused(CompletableFuture<?> request, String reason) {
    long last = a.log().lastAppended();
    long start = cluster.nowMillis();
    assertThat(failureOf(request))
        .isInstanceOf(ChangeRefusedException.class)
        .hasMessageContaining(reason);
    assertThat(cluster.nowMillis() - start).isLessThan(30_000);
    assertThat(a.log().lastAppended()).isEqualTo(last);
  }

  @Test
  void followerMakesNoChange() {
    form(a, b);
    assertThat(failureOf(b.peer().removeMember("a"))).isInstanceOf(NotStoredException.class);
  }

  @Test
  void leaderIsRemovedAfterItHasHandedOver() {
    form(a, b, c);
    assertThat(failureOf(a.peer().removeMember("a"))).isInstanceOf(LeaderMustLeaveException.class);
    finish(a.peer().handOver("b"));
    finish(b.peer().removeMember("a"));
    run(100);
    assertThat(voters(b)).containsExactly("b", "c");
    assertThat(a.status().removed()).isTrue();
    assertThat(a.status().healthy()).isFalse();
  }

  @Test
  void peerRemovedInItsAbsenceLearnsItAndDisturbsNobody() {
    form(a, b, c);
    c.kill();
    finish(a.peer().removeMember("c"));
    long term = a.term();
    c.start();
    run(10_000);
    assertThat(c.status().removed()).isTrue();
    assertThat(a.term()).isEqualTo(term);
  }

  @Test
  void removedPeerLearnsItAgainAfterARestartAndCanBeAddedBack() {
    form(a, b, c);
    finish(a.peer().removeMember("c"));
    write(a, "meanwhile");
    c.reboot();
    run(2000);
    assertThat(c.status().removed()).isTrue();

    finish(a.peer().addMember("c", c.address));
    runUntil(() -> c.status().healthy());
    assertThat(ledger(c)).containsExactly("meanwhile");
  }

  @Test
  void leaderThatLosesPowerWhileRemovingItsOnlyFollowerIsElectedAgain() {
    form(a, b);
    run(2000);
    a.disk.failSync(1);
    var unused = a.peer().removeMember("b");
    runUntil(() -> !a.isUp());
    run(100);
    a.reboot();
    assertThat(comesTrue(10_000, () -> serves(a) || serves(b))).isTrue();
  }

  @Test
  void twoChangesAtOnceCannotSplitTheCluster() {
    needs(
        Guard.ONE_CHANGE_AT_A_TIME,
        () -> {
          form(a, b, c);
          trap(
              packet ->
                  packet.hasEntries() ? packet.from == a : packet.is(PeerMessage.NotMember.class));
          var unused = List.of(a.peer().removeMember("b"), a.peer().removeMember("c"));
          run(500);
          isolate(a);
          propose(a, "on one side");
          write(leaderAmong(b, c), "on the other");
          assertThat(ledger(a)).isEmpty();
        });
  }

  @Test
  void changeThatWasNeverCommittedIsRolledBack() {
    form(a, b, c);
    trap(packet -> packet.from == a && packet.hasEntries());
    CompletableFuture<?> removal = a.peer().removeMember("c");
    runUntil(() -> voters(a).size() == 2);
    isolate(a);
    write(leaderAmong(b, c), "x");
    heal();
    runUntil(() -> ledger(a).contains("x"));
    assertThat(voters(a)).containsExactly("a", "b", "c");
    assertThat(failureOf(removal)).isInstanceOf(OutcomeUnknownException.class);
  }

  @Test
  void memberThatComesBackAtANewAddressIsRecordedThere() {
    form(a, b, c);
    c.kill();
    c.address = new Endpoint("moved", 7000);
    c.start();
    write(a, "x");
    run(3000);
    assertThat(ledger(c)).containsExactly("x");
    assertThat(b.log().membership().byId("c").address()).isEqualTo(c.address);
  }

  @ParameterizedTest
  @ValueSource(ints = {3, 5})
  void membersThatMoveAtOnceFindEachOtherThroughOneThatStayed(int size) {
    List<SimPeer> movers = cluster.peers.subList(1, size);
    form(a, movers.toArray(SimPeer[]::new));
    cluster.peers.forEach(SimPeer::kill);
    movers.forEach(peer -> peer.address = new Endpoint("moved-" + peer.id, 7000));
    cluster.peers.subList(0, size).forEach(SimPeer::start);
    elect(b);
    allAreRecordedWhereTheyAre(cluster.peers.subList(0, size));
  }

  @Test
  void membersThatSwapAddressesFindEachOther() {
    form(a, b, c);
    cluster.peers.forEach(SimPeer::kill);
    Endpoint first = a.address;
    a.address = b.address;
    b.address = c.address;
    c.address = first;
    List.of(a, b, c).forEach(SimPeer::start);
    allAreRecordedWhereTheyAre(List.of(a, b, c));
  }

  private void allAreRecordedWhereTheyAre(List<SimPeer> members) {
    run(5000);
    for (SimPeer peer : members) {
      assertThat(peer.status().healthy()).as(peer.id).isTrue();
      assertThat(a.log().membership().byId(peer.id).address()).isEqualTo(peer.address);
    }
  }

  @Test
  void followersLearnWhoLagsAndWhoIsUnreachable() {
    form(a, b, c);
    c.kill();
    write(a, "x");
    run(3000);
    assertThat(b.status().members())
        .extracting(m -> m.member().id(), m -> m.lag(), m -> m.reachable())
        .containsExactly(tuple("a", 0L, true), tuple("b", 0L, true), tuple("c", 1L, false));
  }
}
