package io.z4.core.raft.replication;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.raft.Guard;
import io.z4.core.raft.Scenario;
import io.z4.core.simulation.Packet;
import io.z4.core.simulation.SimNetwork.Trap;
import java.io.SyncFailedException;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jgroups.protocols.raft.AppendEntriesResponse;
import org.junit.jupiter.api.Test;

class ReplicationGuardsTest extends Scenario {
  @Test
  void deposedLeaderNeverAppliesItsStaleEntry() {
    needs(
        Guard.COMMIT_ONLY_MATCHED,
        () -> {
          form(a, b, c);
          isolate(a);
          propose(a, "stale");
          write(leaderAmong(b, c), "fresh");
          heal();
          run(2000);
          assertThat(ledger(a)).containsExactly("fresh");
        });
  }

  @Test
  void mismatchLeavesConfirmedEntriesInPlace() {
    needs(
        Guard.KEEP_MATCHING_ENTRIES,
        () -> {
          confirmOneEntryAndStrandAnotherOnB();
          trap(packet -> packet.from == c && packet.hasEntries());
          elect(c);
          run(500);
          isolate(c);
          assertThat(ledger(leaderAmong(b, d, e))).contains("confirmed");
        });
  }

  @Test
  void batchThatBeginsWithAKnownEntryStillReplacesTheRest() {
    needs(
        Guard.MATCH_EACH_ENTRY,
        () -> {
          confirmOneEntryAndStrandAnotherOnB();
          Trap firstEntry = trap(packet -> packet.from == c && packet.hasEntries());
          elect(c);
          firstEntry.lift();
          run(2000);
          assertThat(ledger(b)).containsExactly("confirmed");
          assertThat(b.log().lastTerm()).isEqualTo(c.term());
        });
  }

  /** Only a, b and c get "confirmed", and only b "stranded". Then a is gone, and told nobody. */
  private void confirmOneEntryAndStrandAnotherOnB() {
    form(a, b, c, d, e);
    Trap answers = trap(packet -> packet.to == a);
    trap(packet -> packet.from == a && (packet.to == d || packet.to == e));
    propose(a, "confirmed");
    trap(packet -> packet.from == a && packet.to == c);
    propose(a, "stranded");
    run(20);
    isolate(a);
    answers.release();
    runUntil(() -> ledger(a).contains("confirmed"));
  }

  /** Figure 8 of the Raft paper. */
  @Test
  void entryOfAnOlderTermIsNotCommittedByCounting() {
    needs(
        Guard.COMMIT_THROUGH_OWN_TERM,
        () -> {
          form(a, b, c);
          long oldTerm = a.term();
          Trap withoutA = isolate(a);
          propose(a, large("old"));
          Trap newEntries =
              trap(packet -> packet.entries().stream().anyMatch(entry -> entry.term() > oldTerm));
          elect(c);
          Trap withoutC = isolate(c);
          withoutA.lift();
          elect(a);
          run(1000);
          List<String> confirmed = List.copyOf(ledger(a));

          isolate(a);
          withoutC.lift();
          newEntries.lift();
          elect(c);
          write(c, "new");
          assertThat(ledger(c)).containsExactly("new");
          assertThat(confirmed).isEmpty();
        });
  }

  @Test
  void newLeaderServesOnlyOnceItHasAppliedWhatItsPredecessorLeft() {
    form(a, b, c);
    trap(packet -> packet.to == a);
    propose(a, "left behind");
    isolate(a);
    Trap answers = trap(packet -> packet.is(AppendEntriesResponse.class));
    elect(b);
    run(500);
    assertThat(serves(b)).isFalse();

    answers.release();
    assertThat(ledger(leaderAmong(b))).containsExactly("left behind");
  }

  @Test
  void rejectionNeverRaisesTheMatchIndex() {
    FollowerProgress progress = new FollowerProgress(new UUID(0, 1), 10, 0);
    assertThat(progress.rejected(7)).isTrue();
    assertThat(progress.nextIndex).isEqualTo(8);
    assertThat(progress.matchIndex).isZero();
  }

  @Test
  void followerCatchesUpWhileWritesGoOn() {
    needs(
        Guard.CATCH_UP_FROM_RESPONSES,
        () -> {
          form(a, b, c);
          isolate(c);
          write(a, "missed");
          heal();
          for (int i = 0; i < 40; i++) {
            propose(a, "steady " + i);
            run(45);
          }
          assertThat(ledger(c)).contains("missed", "steady 30");
        });
  }

  @Test
  void catchingUpTakesMessagesOfBoundedSize() {
    form(a, b, c);
    isolate(c);
    for (int i = 0; i < 20; i++) {
      writeFiller(a);
    }
    List<Packet> sent = new ArrayList<>();
    cluster.network.watch(sent::add);
    heal();
    runUntil(() -> ledger(c).size() == 20);
    assertThat(sent).allMatch(packet -> packet.entries().size() <= 1);
  }

  @Test
  void writeMadeForAnEarlierTermIsRefused() {
    needs(
        Guard.WRITE_IN_ITS_TERM,
        () -> {
          form(a, b, c);
          long oldTerm = a.term();
          finish(a.peer().handOver("b"));
          write(leaderAmong(b), "in between");
          finish(b.peer().handOver("a"));
          AtomicBoolean refused = new AtomicBoolean();
          a.peer().propose(oldTerm, "late".getBytes(UTF_8), () -> refused.set(true));
          run(500);
          assertThat(ledger(a)).containsExactly("in between");
          assertThat(refused).isTrue();
        });
  }

  @Test
  void writeThatSharesATurnWithANewLeadersEntriesIsRefused() {
    form(a, b, c);
    a.paused = true;
    AtomicBoolean refused = new AtomicBoolean();
    a.peer().propose(a.term(), "overtaken".getBytes(UTF_8), () -> refused.set(true));
    write(leaderAmong(b, c), "fresh");
    a.paused = false;
    run(500);

    List<Long> terms = new ArrayList<>();
    a.log().forEach((entry, index) -> terms.add(entry.term()));
    assertThat(terms).isSorted();
    assertThat(refused).isTrue();
    assertThat(ledger(a)).containsExactly("fresh");
  }

  @Test
  void entryThatAFollowerCouldNotSyncIsNotConfirmed() {
    needs(
        Guard.SYNC_BEFORE_ANSWER,
        () -> {
          form(a, b, c);
          run(2000);
          Trap withoutC = isolate(c);
          b.disk.failSync(1);
          propose(a, "unsynced");
          run(100);
          List<String> confirmed = List.copyOf(ledger(a));

          isolate(a);
          b.reboot();
          withoutC.lift();
          assertThat(ledger(leaderAmong(b, c))).isEqualTo(confirmed);
        });
  }

  @Test
  void peerAloneConfirmsNothingBeforeItsSync() {
    form(a);
    run(2000);
    a.disk.failSync(1);
    propose(a, "unsynced");
    assertThat(a.haltCause()).hasRootCauseInstanceOf(SyncFailedException.class);
    assertThat(ledger(a)).isEmpty();
    a.reboot();
  }

  @Test
  void writesThatGatherShareOneSync() {
    form(a);
    run(2000);
    long before = a.disk.syncs();
    for (int i = 0; i < 10; i++) {
      a.peer().propose(a.term(), new byte[] {'x'}, () -> {});
    }
    cluster.step();
    assertThat(ledger(a)).hasSize(10);
    assertThat(a.disk.syncs() - before).isOne();
  }

  @Test
  void idleClusterWritesNothing() {
    form(a, b, c);
    write(a, "x");
    run(2000);
    long before = a.disk.syncs() + b.disk.syncs();
    run(20_000);
    assertThat(a.disk.syncs() + b.disk.syncs()).isEqualTo(before);
  }

  @Test
  void peerThatCannotApplyAnEntryHaltsAndDoesNotSkipIt() {
    needs(
        Guard.HALT_ON_FAILURE,
        () -> {
          form(a, b, c);
          machine(c).poison = "first";
          write(a, "first");
          write(a, "second");
          run(500);
          assertThat(ledger(c)).isEmpty();
          assertThat(c.haltCause()).hasMessage("cannot apply first");

          c.start();
          run(1000);
          assertThat(ledger(c)).containsExactly("first", "second");
        });
  }

  @Test
  void restartAppliesEachEntryOnce() {
    form(a);
    outrun(a);
    write(a, "after the checkpoint");
    List<String> before = List.copyOf(ledger(a));
    a.reboot();
    assertThat(ledger(leaderAmong(a))).isEqualTo(before);
  }

  @Test
  void readsOfTheLibraryAreRefused() {
    form(a);
    assertThatThrownBy(() -> a.raft().getAsync(new byte[1], 0, 1, null))
        .isInstanceOf(UnsupportedOperationException.class);
  }
}
