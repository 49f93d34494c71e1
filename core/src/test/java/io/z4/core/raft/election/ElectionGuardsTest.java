package io.z4.core.raft.election;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.Guard;
import io.z4.core.raft.OutcomeUnknownException;
import io.z4.core.raft.Scenario;
import io.z4.core.simulation.Packet;
import io.z4.core.simulation.SimNetwork.Trap;
import io.z4.core.simulation.SimPeer;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jgroups.protocols.raft.election.VoteRequest;
import org.jgroups.protocols.raft.election.VoteResponse;
import org.junit.jupiter.api.Test;

class ElectionGuardsTest extends Scenario {
  @Test
  void peerThatLacksAConfirmedEntryIsNotElected() {
    needs(
        Guard.REFUSE_WORSE_LOG,
        () -> {
          form(a, b, c);
          Trap withoutC = isolate(c);
          write(a, "confirmed");
          isolate(a);
          withoutC.lift();
          Trap others = letOnlyCampaign(c);
          run(5000);
          others.lift();
          assertThat(ledger(leaderAmong(b, c))).contains("confirmed");
        });
  }

  @Test
  void lateVoteOfAnEarlierTermMakesNoSecondLeader() {
    needs(
        Guard.VOTES_OF_THIS_TERM,
        () -> {
          form(a, b, c);
          Trap lateVote = trap(packet -> packet.to == b && packet.is(VoteResponse.class));
          Trap withoutA = isolate(a);
          Trap others = letOnlyCampaign(b);
          runUntil(() -> !lateVote.caught.isEmpty());
          long votedTerm = c.term();
          trap(packet -> packet.from == b && packet.is(VoteRequest.class));
          runUntil(() -> b.term() > votedTerm);

          isolate(b);
          others.lift();
          withoutA.lift();
          elect(c);
          lateVote.release();
          run(20);
          assertOneLeaderOfOneTerm(b, c);
        });
  }

  @Test
  void restartedPeerDoesNotVoteTwiceInATerm() {
    needs(
        Guard.STORED_VOTE,
        () -> {
          form(a, b, c);
          a.reboot();
          trap(packet -> packet.from != c && packet.to != c);
          Trap lateRequest = trap(packet -> packet.from == b && packet.is(VoteRequest.class));
          Trap others = letOnlyCampaign(b);
          runUntil(() -> !lateRequest.caught.isEmpty());
          others.lift();
          trap(Packet::hasEntries);
          elect(a);

          c.reboot();
          lateRequest.release();
          run(20);
          assertOneLeaderOfOneTerm(a, b);
        });
  }

  private static void assertOneLeaderOfOneTerm(SimPeer one, SimPeer other) {
    assertThat(one.term()).isEqualTo(other.term());
    assertThat(List.of(one, other)).filteredOn(SimPeer::leads).hasSize(1);
  }

  @Test
  void leaderThatHearsNobodyMakesWayForAnother() {
    needs(
        Guard.STEP_DOWN_WITHOUT_MAJORITY,
        () -> {
          form(a, b, c);
          trap(packet -> packet.to == a);
          assertThat(comesTrue(5000, () -> serves(b) || serves(c))).isTrue();
          assertThat(machine(a).ledTerm).isZero();
        });
  }

  @Test
  void peerThatWasCutOffDoesNotDeposeTheLeader() {
    needs(
        Guard.PRE_VOTE,
        () -> {
          form(a, b, c);
          long term = a.term();
          isolate(c);
          run(5000);
          heal();
          run(2000);
          assertThat(a.term()).isEqualTo(term);
          assertThat(c.status().healthy()).isTrue();
        });
  }

  @Test
  void followerWhoseTermRanAheadIsNotLeftOut() {
    needs(
        Guard.ANSWER_LOWER_TERMS,
        () -> {
          form(a, b, c);
          trap(packet -> packet.is(VoteRequest.class));
          CompletableFuture<?> handover = a.peer().handOver("c");
          runUntil(() -> c.term() > a.term());
          heal();
          runUntil(handover::isDone);
          write(leaderAmong(a, b, c), "later");
          run(2000);
          assertThat(ledger(c)).containsExactly("later");
        });
  }

  @Test
  void killedLeaderIsReplacedWithinASecond() {
    form(a, b, c);
    a.kill();
    assertThat(comesTrue(1000, () -> serves(b) || serves(c))).isTrue();
  }

  @Test
  void frozenLeaderIsReplacedAndComesBackAsAFollower() {
    form(a, b, c);
    a.paused = true;
    assertThat(comesTrue(2500, () -> serves(b) || serves(c))).isTrue();
    SimPeer successor = leaderAmong(b, c);
    a.paused = false;
    run(3000);
    assertThat(a.status().leader().id()).isEqualTo(successor.id);
    assertThat(machine(a).ledTerm).isZero();
  }

  @Test
  void peersFindEachOtherAfterAllLostPower() {
    form(a, b, c);
    write(a, "before");
    List.of(a, b, c).forEach(peer -> peer.losePower(bound -> 0));
    for (SimPeer peer : List.of(c, a, b)) {
      peer.start();
      run(3000);
    }
    assertThat(List.of(a, b, c))
        .allMatch(peer -> peer.status().healthy() && ledger(peer).equals(List.of("before")));
  }

  @Test
  void handoverGoesToTheNamedPeerOnceThatHasCaughtUp() {
    form(a, b, c);
    Trap withoutC = isolate(c);
    write(a, "missed");
    CompletableFuture<?> handover = a.peer().handOver("c");
    AtomicBoolean refused = new AtomicBoolean();
    a.peer().propose(a.term(), new byte[1], () -> refused.set(true));
    run(500);
    assertThat(handover).isNotDone();
    assertThat(refused).isTrue();

    withoutC.lift();
    finish(handover);
    assertThat(ledger(leaderAmong(c))).containsExactly("missed");
  }

  @Test
  void handoverWithoutANameSkipsThePeerThatLags() {
    form(a, b, c);
    isolate(b);
    write(a, "missed");
    CompletableFuture<?> handover = a.peer().handOver(null);
    assertThat(comesTrue(50, () -> handover.isDone() && serves(c))).isTrue();
  }

  @Test
  void leaderWritesAgainAfterAHandoverThatFailed() {
    form(a, b, c);
    isolate(c);
    assertThat(failureOf(a.peer().handOver("c"))).isInstanceOf(OutcomeUnknownException.class);
    write(a, "still leading");
    assertThat(failureOf(a.peer().handOver("c")))
        .isInstanceOf(ChangeRefusedException.class)
        .hasMessage("c is not a reachable voting member");
  }
}
