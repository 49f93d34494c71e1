package io.z4.core.raft.scrub;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.codec.DamageException;
import io.z4.core.codec.UnreadableException;
import io.z4.core.raft.Ledger;
import io.z4.core.raft.Scenario;
import io.z4.core.raft.ScrubSettings;
import io.z4.core.raft.folder.FolderVerifier;
import io.z4.core.raft.node.GuardedRaft;
import io.z4.core.simulation.SimDisk;
import io.z4.core.simulation.SimPeer;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ScrubberTest extends Scenario {
  @BeforeEach
  void scrubOften() {
    cluster.peers.forEach(peer -> peer.scrub = new ScrubSettings(1000, 1 << 30));
  }

  private static List<Path> segments(SimPeer peer) {
    return SimDisk.files(peer.settings().dataFolder().resolve("log")).stream()
        .filter(file -> file.toString().endsWith(".log"))
        .toList();
  }

  private static Path damageLastEntry(SimPeer peer) throws IOException {
    List<Path> segments = segments(peer);
    Path last = segments.get(segments.size() - 1);
    peer.disk.flipBit(last, 8 * Files.size(last) - 1);
    return last;
  }

  private void awaitFinding(SimPeer peer) {
    runUntil(() -> !peer.isUp() || peer.raft().folder().lastDamageMillis() > 0);
    assertThat(peer.haltCause()).isNull();
  }

  private void mendsAndKeepsItsVote(SimPeer peer, Path damaged) {
    UUID folder = peer.folderId();
    runUntil(() -> !peer.isUp() || !Files.exists(damaged));
    assertThat(peer.haltCause()).isNull();
    peer.reboot();
    assertThat(peer.folderId()).isEqualTo(folder);
  }

  @ParameterizedTest
  @ValueSource(strings = {"log", "manifest", "entries"})
  void membersThatMakeTheMajorityMendThemselves(String part) throws IOException {
    form(a, b, c);
    outrun(a);
    c.kill();
    write(a, "what c needs");

    for (SimPeer peer : List.of(a, b)) {
      Path damaged = peer.raft().folder().checkpoints().latestFolder().resolve(part);
      if (part.equals("log")) {
        damaged = damageLastEntry(peer);
      } else {
        peer.disk.flipBit(damaged, 100);
      }
      mendsAndKeepsItsVote(peer, damaged);
    }

    write(leaderAmong(a, b), "after");
    c.start();
    runUntil(() -> ledger(c).contains("after"));
    assertThat(ledger(c)).contains("what c needs");
  }

  @Test
  void damagedEntryStaysUntilItIsCommitted() throws IOException {
    form(a, b);
    trap(packet -> packet.from == b);
    propose(a, "pending");
    run(100);
    Path damaged = damageLastEntry(b);
    awaitFinding(b);
    run(3000);
    assertThat(damaged).exists();

    heal();

    mendsAndKeepsItsVote(b, damaged);
    runUntil(() -> ledger(b).contains("pending"));
  }

  @Test
  void damagedEntryThatIsOnlyOnDiskIsNeverApplied() throws IOException {
    form(a, b, c);
    c.kill();
    trap(packet -> packet.from == b);
    propose(a, "pending");
    run(100);
    b.reboot();
    damageLastEntry(b);
    awaitFinding(b);

    heal();
    c.start();

    runUntil(() -> !b.isUp());
    assertThat(b.haltCause()).isInstanceOf(DamageException.class);
    b.start();
    runUntil(() -> b.status().healthy() && ledger(b).contains("pending"));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void memberWithADamagedStateIsSetAsideOnlyIfItsLogIsDamagedToo(boolean both) throws IOException {
    form(a, b, c);
    write(a, "x");
    run(200);
    UUID folder = b.folderId();
    machine(b).check =
        () -> {
          throw new DamageException("store", "a page is bad");
        };
    if (both) {
      damageLastEntry(b);
    }

    runUntil(() -> !b.isUp());
    assertThat(b.haltCause()).hasMessage("store is damaged: a page is bad");
    b.start();

    assertThat(b.folderId().equals(folder)).isEqualTo(!both);
    assertThat(b.raft().folder().lastDamageMillis()).isPositive();
    runUntil(() -> b.status().healthy() && ledger(b).contains("x"));
  }

  /** On a real file system a folder can be opened like a file, and then every read fails. */
  @ParameterizedTest
  @ValueSource(strings = {"manifest", "entries"})
  void fileThatCannotBeReadIsDamage(String part, @TempDir Path root) throws IOException {
    SimPeer peer = cluster.addMachine("f", new SimDisk(root));
    peer.scrub = a.scrub;
    form(peer);
    outrun(peer);
    Path file = peer.raft().folder().checkpoints().latestFolder().resolve(part);
    Files.delete(file);
    Files.createDirectory(file);

    mendsAndKeepsItsVote(peer, file);

    peer.kill();
    peer.disk.wipe();
  }

  @Test
  void fileThatCannotBeOpenedOnlyPutsTheScrubOff() throws IOException {
    form(a);
    machine(a).check =
        () -> {
          throw new FileSystemException("store", null, "Too many open files");
        };
    run(3000);
    assertThat(a.haltCause()).isNull();
    assertThat(a.raft().folder().lastDamageMillis()).isZero();
    Path damaged = damageLastEntry(a);
    awaitFinding(a);
    run(3000);
    assertThat(damaged).exists();

    machine(a).check = () -> 0;

    mendsAndKeepsItsVote(a, damaged);
  }

  @Test
  void checkpointThatGoesAheadOfWaitingEntriesDoesNotEndTheMending() throws IOException {
    form(a);
    a.applyThreadStalled = true;
    for (int i = 0; i < 2 * CHECKPOINT_BYTES / MESSAGE_BYTES; i++) {
      propose(a, large("waiting " + i));
    }
    Path damaged = damageLastEntry(a);
    awaitFinding(a);
    while (!a.raft().checkpointer().isBuilding()) {
      a.applyOnce();
      run(GuardedRaft.TICK_MILLIS);
    }
    // No later pass can ask for a checkpoint again.
    machine(a).check =
        () -> {
          throw new FileSystemException("store");
        };
    a.applyOnce();
    runUntil(() -> !a.raft().checkpointer().isBuilding());
    assertThat(damaged).exists();

    a.applyThreadStalled = false;

    mendsAndKeepsItsVote(a, damaged);
  }

  @Test
  void peerThatIsKilledBeforeItDeletesTheDamagedSegmentStartsAgain(@TempDir Path root)
      throws IOException {
    a = cluster.addMachine("f", new SimDisk(root));
    a.scrub = b.scrub;
    form(a);
    write(a, "x");
    Path damaged = damageLastEntry(a);
    byte[] content = Files.readAllBytes(damaged);
    runUntil(() -> !Files.exists(damaged));
    a.kill();
    Files.write(damaged, content);

    Path scratch = Files.createDirectory(a.disk.root().resolve("scratch"));
    assertThatThrownBy(() -> FolderVerifier.run(a.settings().dataFolder(), scratch, new Ledger()))
        .hasMessageStartingWith(damaged + " is damaged");
    a.start();

    assertThat(ledger(leaderAmong(a))).containsExactly("x");
    assertThat(a.raft().folder().lastDamageMillis()).isPositive();
    assertThat(damaged).doesNotExist();
    a.kill();
    a.disk.wipe();
  }

  @Test
  void readErrorCostsAMemberItsVoteOnlyIfItLasts(@TempDir Path root) throws IOException {
    SimPeer peer = cluster.addMachine("f", new SimDisk(root));
    form(a, b, peer);
    runUntil(() -> peer.status().healthy());
    while (peer.raft().folder().checkpoints().latestFolder() == null) {
      writeFiller(a);
    }
    Path file = peer.raft().folder().checkpoints().latestFolder().resolve("entries");
    UUID folder = peer.folderId();
    peer.kill();
    Path sound = Files.move(file, root.resolve("sound"));
    Files.createDirectory(file);

    peer.start();
    assertThat(peer.haltCause()).isInstanceOf(UnreadableException.class);
    Files.move(sound, file, StandardCopyOption.REPLACE_EXISTING);
    peer.start();
    assertThat(peer.folderId()).isEqualTo(folder);

    peer.kill();
    Files.delete(file);
    Files.createDirectory(file);
    peer.start();
    peer.start();
    assertThat(peer.folderId()).isNotEqualTo(folder);
    peer.kill();
    peer.disk.wipe();
  }
}
