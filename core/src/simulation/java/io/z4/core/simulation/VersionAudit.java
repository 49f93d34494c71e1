package io.z4.core.simulation;

import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.folder.DataFolder;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** Watches for breaches of the rules of cluster versions. */
final class VersionAudit {
  private final Consumer<String> violations;
  private final Map<Long, Integer> versionsOfEntries = new HashMap<>();

  /** The machines that have held, or have been sent, something of a version above 1. */
  private final Set<SimPeer> reached = new HashSet<>();

  /** A leader for each request to raise the version that has not been refused. */
  private final List<SimPeer> asked = new ArrayList<>();

  VersionAudit(Consumer<String> violations) {
    this.violations = violations;
  }

  /**
   * Notes the request, as a leader may crash between its folder's new format and its next frame.
   */
  CompletableFuture<?> raiseVersion(SimPeer leader) {
    asked.add(leader);
    return leader
        .peer()
        .raiseVersion()
        .whenComplete(
            (nothing, failure) -> {
              if (failure instanceof ChangeRefusedException) {
                asked.remove(leader);
              }
            });
  }

  boolean hasRaiseBegun() {
    return !reached.isEmpty();
  }

  void sent(Packet packet) {
    if (packet.frame().version() > 1) {
      reached.add(packet.to);
    }
  }

  void turned(SimPeer peer) {
    DataFolder folder = peer.raft().folder();
    int stored =
        Math.max(
            peer.log().membership().version(),
            folder.checkpoints().latest().membership().version());
    if (stored > 1) {
      reached.add(peer);
    }
    if (stored > peer.program.highestVersion()) {
      violations.accept(peer + " has stored version " + stored + " under an older program");
    }
    if (stored > folder.identity().format()) {
      violations.accept(peer + " has stored version " + stored + " in a folder of an older format");
    }
  }

  void applied(SimReplica replica, long index) {
    Integer others = versionsOfEntries.putIfAbsent(index, replica.version);
    if (others != null && others != replica.version) {
      violations.accept(replica.peer + " applied entry " + index + " under another version");
    }
  }

  /** An older program has refused this peer's folder. */
  void refused(SimPeer peer) {
    if (!reached.contains(peer) && !asked.contains(peer)) {
      violations.accept(peer + " cannot go back, though no raise reached it: " + peer.haltCause());
    }
  }
}
