package io.z4.core.raft.folder;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.codec.DamageException;
import io.z4.core.raft.Guard;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.Scenario;
import io.z4.core.simulation.SimDisk;
import io.z4.core.simulation.SimNetwork.Trap;
import io.z4.core.simulation.SimPeer;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.Test;

class IdentityTest extends Scenario {
  @Test
  void wipedPeerDoesNotHelpToElectOneThatLacksAConfirmedEntry() {
    needs(
        Guard.FOLDER_IDENTITY,
        () -> {
          form(a, b, c);
          Trap withoutB = isolate(b);
          write(a, "confirmed");
          trap(packet -> packet.from == a && packet.hasEntries());
          c.wipe();
          run(1000);
          isolate(a);
          withoutB.lift();
          assertThat(comesTrue(10_000, b::leads)).isFalse();

          heal();
          runUntil(() -> c.status().healthy());
          assertThat(ledger(c)).containsExactly("confirmed");
        });
  }

  @Test
  void deposedLeaderCannotReadmitAWipedPeer() {
    form(a, b, c);
    a.paused = true;
    Trap withoutA = isolate(a);
    elect(b);
    write(b, "confirmed");
    c.wipe();
    isolate(b);
    withoutA.lift();
    a.paused = false;
    propose(a, "stale");
    run(10_000);
    assertThat(ledger(a)).isEmpty();

    heal();
    runUntil(() -> c.status().healthy());
    assertThat(ledger(c)).containsExactly("confirmed");
  }

  @Test
  void wipedPeerIsRefilledAndReadmittedByItself() {
    form(a, b, c);
    outrun(a);
    c.wipe();
    run(100);
    assertThat(c.status().admitted()).isFalse();
    runUntil(() -> c.status().healthy() && c.status().admitted());

    List<String> before = List.copyOf(ledger(a));
    a.kill();
    assertThat(ledger(leaderAmong(b, c))).isEqualTo(before);
  }

  @Test
  void dataFolderSurvivesALossOfPowerThoughTheRunThatMadeItDidNotSyncIt() {
    a.disk.failSync(1);
    a.start();
    form(a);
    write(a, "x");
    a.reboot();
    assertThat(comesTrue(1000, () -> ledger(a).contains("x"))).isTrue();
  }

  @Test
  void wipedLeaderComesBackAsAMember() {
    form(a, b, c);
    write(a, "x");
    a.wipe();
    assertThat(comesTrue(5000, () -> a.status().healthy())).isTrue();
    assertThat(ledger(a)).containsExactly("x");
  }

  @Test
  void peerWipedAgainDuringItsReadmissionIsReadmittedAsQuickly() {
    form(a, b, c);
    c.wipe();
    runUntil(() -> voters(a).size() == 2);
    c.wipe();
    assertThat(comesTrue(5000, () -> c.status().healthy())).isTrue();
  }

  @Test
  void damagedPeerKeepsItsFilesAsideAndIsRefilled() {
    form(a, b, c);
    write(a, "x");
    UUID before = c.folderId();
    c.kill();
    c.disk.flipBit(firstSegment(c), 400);
    c.start();
    assertThat(c.folderId()).isNotEqualTo(before);
    Path aside = c.settings().dataFolder().resolve("damaged-1");
    assertThat(aside.resolve("log").resolve(firstSegment(c).getFileName())).exists();
    assertThat(aside.resolve("reason")).content().contains(firstSegment(c) + " is damaged");

    runUntil(() -> c.status().healthy());
    assertThat(ledger(c)).containsExactly("x");
  }

  @Test
  void damagedPeerWithNoOtherStopsAndNamesTheFile() {
    form(a);
    write(a, "x");
    a.kill();
    a.disk.flipBit(firstSegment(a), 400);
    a.start();
    assertThat(a.haltCause())
        .isInstanceOf(DamageException.class)
        .hasMessageContaining(firstSegment(a).toString());

    a.disk.flipBit(firstSegment(a), 400);
    a.start();
    assertThat(ledger(leaderAmong(a))).containsExactly("x");
  }

  private static Path firstSegment(SimPeer peer) {
    return peer.settings().dataFolder().resolve("log/00000000000000000001.log");
  }

  @Test
  void wipedPeerThatFoundsItsOwnClusterStaysApart() {
    form(a, b, c);
    write(a, "old cluster");
    c.kill();
    c.disk.wipe();
    form(c);
    write(c, "new cluster");
    run(10_000);
    assertThat(ledger(a)).containsExactly("old cluster");
    assertThat(ledger(c)).containsExactly("new cluster");
    assertThat(voters(c)).containsExactly("c");
  }

  @Test
  void recoveredPeerNeverMixesWithItsOldCluster() {
    needs(
        Guard.CLUSTER_IDENTITY,
        () -> {
          form(a, b, c);
          recover(c);
          write(a, "old cluster");
          c.start();
          run(5000);
          assertThat(ledger(c)).isEmpty();
          assertThat(List.of(a, c)).allMatch(this::serves);
          assertThat(c.term()).isEqualTo(a.term() + 2);
        });
  }

  @Test
  void recoveryMakesASurvivorAClusterThatCanGrowAgain() {
    form(a, b, c);
    write(a, "confirmed");
    run(2000);
    isolate(a);
    propose(a, "unconfirmed");
    b.kill();
    c.kill();
    heal();

    Recovery.Report report = recover(a);
    assertThat(report.dropped()).containsExactly("b", "c");
    assertThat(report.unconfirmedEntries()).isOne();
    assertThat(report.lastEntry()).hasValue("unconfirmed".getBytes(UTF_8));

    a.reboot();
    leaderAmong(a);
    b.disk.wipe();
    admit(a, b);
    runUntil(() -> b.status().healthy());
    assertThat(ledger(b)).containsExactly("confirmed", "unconfirmed");
  }

  @Test
  void recoveryRefusesAFolderWithoutData() {
    assertThatThrownBy(() -> recover(a)).hasMessageContaining("is not a z4 data folder");
    a.start();
    assertThatThrownBy(() -> recover(a)).hasMessageContaining("holds no data");
  }

  @Test
  void recoveryRefusesADamagedFolderAndLeavesItAlone() {
    form(a, b, c);
    a.kill();
    a.disk.flipBit(firstSegment(a), 400);
    List<Path> before = SimDisk.files(a.disk.root());
    assertThatThrownBy(() -> recover(a)).isInstanceOf(DamageException.class);
    assertThat(SimDisk.files(a.disk.root())).isEqualTo(before);
  }

  private static Recovery.Report recover(SimPeer peer) {
    peer.kill();
    try {
      return Recovery.run(peer.settings(), RaftEnvironment.offline(peer.disk.disk()));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
