package io.z4.core.raft.replication;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.raft.ConflictException;
import io.z4.core.raft.OlderCopyException;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.Scenario;
import io.z4.core.raft.StartException;
import io.z4.core.raft.folder.Recovery;
import io.z4.core.simulation.SimDisk;
import io.z4.core.simulation.SimNetwork.Trap;
import io.z4.core.simulation.SimPeer;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/** In each story, a confirms entries with c alone, and then c's folder goes back to before them. */
class ConflictTest extends Scenario {
  /** The term of a's lost entries, against that of the first leader after the loss. */
  enum LostTerm {
    LOWER(0),
    SAME(1),
    HIGHER(2);

    final int elections;

    LostTerm(int elections) {
      this.elections = elections;
    }
  }

  /** What b and c write after the loss. */
  enum Sequel {
    NOTHING,
    FEWER_ENTRIES,
    AS_MANY_ENTRIES,
    MORE_ENTRIES,
    CHECKPOINTS
  }

  static Stream<Arguments> stories() {
    List<Arguments> stories = new ArrayList<>();
    for (LostTerm term : LostTerm.values()) {
      for (Sequel sequel : Sequel.values()) {
        // That pair makes no conflict, and has a test of its own.
        if (term != LostTerm.HIGHER || sequel != Sequel.NOTHING) {
          stories.add(Arguments.of(term, sequel, false));
          stories.add(Arguments.of(term, sequel, true));
        }
      }
    }
    return stories.stream();
  }

  /** Returns the copy of c's folder. It is as new as b's, so b cannot tell that it is a copy. */
  private SimDisk.Copy confirmWithoutB(LostTerm term) {
    form(a, b, c);
    write(a, "common");
    run(500);
    b.kill();
    SimDisk.Copy copy = c.disk.copy();
    for (int i = 0; i < term.elections; i++) {
      a.reboot();
      elect(a);
    }
    List.of("lost 1", "lost 2", "lost 3").forEach(entry -> write(a, entry));
    return copy;
  }

  private SimPeer goOnWithoutA(SimDisk.Copy copy, Sequel sequel) {
    c.kill();
    run(100);
    c.putBack(copy);
    b.start();
    SimPeer leader = leaderAmong(b, c);
    switch (sequel) {
      case NOTHING -> {}
      case FEWER_ENTRIES -> writeFiller(leader);
      case AS_MANY_ENTRIES -> IntStream.range(0, 3).forEach(i -> writeFiller(leader));
      case MORE_ENTRIES -> IntStream.range(0, 6).forEach(i -> writeFiller(leader));
      case CHECKPOINTS -> {
        outrun(leader);
        outrun(leader);
        // What they know of their early terms must come from their checkpoints.
        b.reboot();
        c.reboot();
      }
    }
    return leaderAmong(b, c);
  }

  @ParameterizedTest
  @MethodSource("stories")
  void peerWithOtherCommittedEntriesStopsForGoodAndKeepsThem(
      LostTerm term, Sequel sequel, boolean behindItsCheckpoint) throws IOException {
    SimDisk.Copy copy = confirmWithoutB(term);
    while (behindItsCheckpoint && a.raft().folder().checkpoints().latest().index() == 0) {
      writeFiller(a);
    }
    List<String> confirmed = List.copyOf(ledger(a));
    a.kill();
    goOnWithoutA(copy, sequel);

    a.start();
    runUntil(() -> !a.isUp() || (sequel != Sequel.NOTHING && a.status().healthy()));
    assertThat(a.haltCause()).isInstanceOf(ConflictException.class);
    String reason = a.haltCause().getMessage();
    assertThat(reason).contains("conflict with those of the leader").hasLineCount(1);
    a.reboot();
    assertThat(a.haltCause()).isInstanceOf(StartException.class).hasMessage(reason);

    write(leaderAmong(b, c), "the others go on");
    Recovery.run(a.settings(), RaftEnvironment.offline(a.disk.disk()));
    a.start();
    assertThat(ledger(leaderAmong(a))).isEqualTo(confirmed);
  }

  @ParameterizedTest
  @EnumSource(LostTerm.class)
  void peerWithOtherCommittedEntriesIsNotElectedWhenAllStartTogether(LostTerm term) {
    SimDisk.Copy copy = confirmWithoutB(term);
    a.kill();
    goOnWithoutA(copy, Sequel.FEWER_ENTRIES);
    run(500);
    List.of(a, b, c).forEach(SimPeer::kill);
    List.of(a, b, c).forEach(SimPeer::start);
    Trap others = letOnlyCampaign(a);
    assertThat(comesTrue(3000, a::leads)).isFalse();
    others.lift();
    aStopsAndRejoinsEmpty();
  }

  @Test
  void peerWhoseLogContinuesThatOfTheOthersBringsTheLostEntriesBack() {
    SimDisk.Copy copy = confirmWithoutB(LostTerm.HIGHER);
    a.kill();
    goOnWithoutA(copy, Sequel.NOTHING);
    a.start();
    elect(a);
    runUntil(() -> !c.isUp());
    assertThat(c.haltCause()).isInstanceOf(OlderCopyException.class);
    c.start();
    runUntil(() -> c.status().healthy());
    assertThat(ledger(c)).contains("lost 3");
  }

  @Test
  void leaderThatWakesUpInATermWithAnotherLeaderStops() {
    SimDisk.Copy copy = confirmWithoutB(LostTerm.SAME);
    a.paused = true;
    Trap withoutA = isolate(a);
    goOnWithoutA(copy, Sequel.AS_MANY_ENTRIES);
    withoutA.lift();
    a.paused = false;
    propose(a, "lost 4");
    aStopsAndRejoinsEmpty();
  }

  @Test
  void copyFromWhenAPeerWasAloneStopsOnceItHearsTheLeader() {
    form(a);
    SimDisk.Copy copy = a.disk.copy();
    admit(a, b);
    admit(a, c);
    write(a, "common");
    a.kill();
    leaderAmong(b, c);
    Trap withoutA = isolate(a);
    a.putBack(copy);
    write(leaderAmong(a), "lost 1");
    withoutA.lift();
    aStopsAndRejoinsEmpty();
  }

  private void aStopsAndRejoinsEmpty() {
    runUntil(() -> !a.isUp());
    assertThat(a.haltCause()).isInstanceOf(ConflictException.class);
    a.wipe();
    runUntil(() -> a.status().healthy());
    assertThat(ledger(a))
        .isEqualTo(ledger(leaderAmong(b, c)))
        .contains("common")
        .noneMatch(entry -> entry.startsWith("lost"));
  }
}
