package io.z4.core.simulation;

import io.z4.core.codec.DamageException;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.disk.FileWork;
import io.z4.core.raft.OlderCopyException;
import io.z4.core.raft.StartException;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.cluster.Program;
import io.z4.core.raft.folder.Recovery;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.node.RaftPeer;
import java.io.IOException;
import java.io.SyncFailedException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;

/**
 * Changes the membership of a simulated cluster and harms its data, but never so that a majority is
 * gone for good. It knows what it harmed, so any other damage or halt is a violation.
 */
final class Operator {
  private record FolderCopy(
      SimPeer peer, UUID folder, long lastIndex, Membership membership, SimDisk.Copy files) {}

  private final SimCluster cluster;
  private final RandomGenerator random;
  private final RaftAudit audit;
  private final Consumer<String> violations;

  /** The folder ids that are gone, or will be once their damage is noticed. */
  private final Set<UUID> doomed = new HashSet<>();

  private final Map<SimPeer, UUID> folders = new HashMap<>();
  private final Set<SimPeer> seceded = new HashSet<>();

  /** Each change that was asked for, and the run of the peer that was asked. */
  private final Map<CompletableFuture<?>, RaftPeer> changes = new LinkedHashMap<>();

  private FolderCopy copy;

  /** A start can fail for another reason first, so the refusal may come at any later one. */
  Consumer<SimPeer> onOlderProgramRefused = peer -> {};

  Operator(SimCluster cluster, RaftAudit audit, Consumer<String> violations) {
    this.cluster = cluster;
    this.audit = audit;
    this.violations = violations;
    random = cluster.random;
  }

  boolean hasSeceded(SimPeer peer) {
    return seceded.contains(peer);
  }

  boolean hasGoneBack(SimPeer peer) {
    return audit.goneBack.contains(folders.get(peer));
  }

  void start(SimPeer peer) {
    if (peer.isUp()) {
      return;
    }
    peer.start();
    if (peer.haltCause() instanceof StartException && !peer.program.equals(Program.THIS)) {
      onOlderProgramRefused.accept(peer);
      return;
    }
    UUID before = folders.get(peer);
    if (peer.haltCause() instanceof DamageException && doomed.contains(before)) {
      // It did not know yet that other peers can refill it.
      peer.wipe();
    }
    if (!peer.isUp()) {
      return;
    }
    folders.put(peer, peer.folderId());
    if (!peer.folderId().equals(before) && before != null && !doomed.contains(before)) {
      violations.accept(peer + " took itself for damaged or empty");
    }
    if (!hasSeceded(peer) && !hasGoneBack(peer)) {
      doomed.remove(peer.folderId());
    }
  }

  void noteHalt(SimPeer peer) {
    Throwable cause = peer.haltCause();
    while (cause instanceof UncheckedIOException) {
      cause = cause.getCause();
    }
    boolean caused =
        cause instanceof SyncFailedException
            || cause instanceof SimReplica.ApplyFailure
            || (cause instanceof OlderCopyException && hasGoneBack(peer))
            || (cause instanceof NewerVersionException && !peer.program.equals(Program.THIS))
            || (cause instanceof DamageException && doomed.contains(folders.get(peer)));
    if (cause != null && !caused) {
      violations.accept(peer + " halted: " + cause + " at " + List.of(cause.getStackTrace()));
    }
  }

  boolean wipe(SimPeer peer) {
    if (!doom(peer)) {
      return false;
    }
    peer.kill();
    peer.disk.wipe();
    return true;
  }

  /** The start follows at once: a loss of power in between could set the sync mark back. */
  boolean damageFile(SimPeer peer) {
    if (!doom(peer)) {
      return false;
    }
    peer.kill();
    List<Path> files = filesWithContent(peer.settings().dataFolder());
    files.removeIf(file -> file.toString().contains("damaged-"));
    Path file = files.get(random.nextInt(files.size()));
    switch (random.nextInt(3)) {
      case 0 -> peer.disk.flipBit(file, random.nextLong(8 * sizeOf(file)));
      case 1 -> peer.disk.truncate(file, random.nextLong(sizeOf(file)));
      default -> FileWork.run(() -> Files.delete(file));
    }
    peer.disk.failSync(0);
    start(peer);
    return true;
  }

  boolean rotCheckpoint(SimPeer peer) {
    Path checkpoint = peer.raft().folder().checkpoints().latestFolder();
    // A store that is being rebuilt would read the bit with no check but that of its rows.
    if (checkpoint == null || peer.raft().applier().isRestoring() || !doom(peer)) {
      return false;
    }
    List<Path> files = filesWithContent(checkpoint);
    Path file = files.get(random.nextInt(files.size()));
    peer.disk.flipBit(file, random.nextLong(8 * sizeOf(file)));
    return true;
  }

  void copyFolder(SimPeer peer) {
    if (!hasSeceded(peer) && !doomed.contains(peer.folderId())) {
      SegmentedLog log = peer.log();
      copy =
          new FolderCopy(
              peer, peer.folderId(), log.lastAppended(), log.membership(), peer.disk.copy());
    }
  }

  /**
   * Puts the latest copy back, and restarts some other peers. It does so only if each peer that the
   * copy could meet knows better, because otherwise confirmed writes may be lost.
   */
  boolean putCopyBack() {
    FolderCopy older = copy;
    copy = null;
    if (older == null || !isKnownToBeOlder(older) || !doom(older.peer)) {
      return false;
    }
    audit.goneBack.add(older.folder);
    for (SimPeer peer : cluster.peers) {
      if (peer.isUp() && (peer == older.peer || random.nextBoolean())) {
        // What it has learnt since its last tick would be lost, and the copy might then pass.
        peer.raft().folder().progress().save(peer.log().membership());
        peer.kill();
      }
    }
    older.peer.disk.putBack(older.files);
    return true;
  }

  private boolean isKnownToBeOlder(FolderCopy older) {
    Membership present = audit.possibleMemberships().get(0);
    if (!older.peer.isUp()
        || !older.peer.folderId().equals(older.folder)
        || !present.isVoter(older.folder)) {
      return false;
    }
    Predicate<SimPeer> knowsBetter =
        peer -> peer.isUp() && peer.raft().folder().progress().of(older.folder) > older.lastIndex;
    return older.membership.voters().size() != 1
        && cluster.peers.stream()
            .filter(peer -> present.byId(peer.id) != null || older.membership.byId(peer.id) != null)
            .allMatch(peer -> peer == older.peer || knowsBetter.test(peer));
  }

  boolean secede(SimPeer peer) {
    if (peer.log().syncedIndex() == 0 || doomed.contains(peer.folderId()) || !doom(peer)) {
      return false;
    }
    peer.kill();
    peer.disk.failSync(0);
    seceded.add(peer);
    FileWork.run(() -> Recovery.run(peer.settings(), peer.newEnvironment()));
    start(peer);
    return true;
  }

  void endSecession(SimPeer peer) {
    if (seceded.remove(peer)) {
      peer.kill();
      peer.disk.wipe();
    }
  }

  boolean addMember(SimPeer peer) {
    return change(leader -> leader.peer().addMember(peer.id, peer.address));
  }

  /** Not while a voter is doomed, as a late packet of that one could pass for a sign of life. */
  boolean removeMember(SimPeer peer) {
    boolean allSound =
        audit.possibleMemberships().stream()
            .noneMatch(membership -> doomed.stream().anyMatch(membership::isVoter));
    return allSound && change(leader -> leader.peer().removeMember(peer.id));
  }

  boolean handOver(String id) {
    leaders().forEach(leader -> leader.server().handOver(id));
    return !leaders().isEmpty();
  }

  /** Asks every peer that believes it leads. Returns whether there is one. */
  boolean change(Function<SimPeer, CompletableFuture<?>> request) {
    for (SimPeer leader : leaders()) {
      changes.put(request.apply(leader), leader.peer());
    }
    return !leaders().isEmpty();
  }

  private List<SimPeer> leaders() {
    return cluster.peers.stream().filter(peer -> peer.leads() && !hasSeceded(peer)).toList();
  }

  boolean isChangingMembers() {
    changes
        .entrySet()
        .removeIf(
            change ->
                change.getKey().isDone()
                    || cluster.peers.stream().noneMatch(any -> any.peer() == change.getValue()));
    return !changes.isEmpty();
  }

  private boolean doom(SimPeer peer) {
    UUID folder = peer.folderId();
    Predicate<UUID> stays = voter -> !voter.equals(folder) && !doomed.contains(voter);
    boolean bearable =
        !isChangingMembers()
            && !hasSeceded(peer)
            && audit.possibleMemberships().stream().allMatch(voters -> voters.hasMajority(stays));
    if (bearable) {
      doomed.add(folder);
    }
    return bearable;
  }

  private static List<Path> filesWithContent(Path folder) {
    List<Path> files = new ArrayList<>(SimDisk.files(folder));
    files.removeIf(file -> sizeOf(file) == 0);
    return files;
  }

  private static long sizeOf(Path file) {
    try {
      return Files.size(file);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
