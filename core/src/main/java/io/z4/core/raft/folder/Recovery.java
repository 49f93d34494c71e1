package io.z4.core.raft.folder;

import io.z4.core.codec.DamageException;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.StartException;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.log.SegmentedLog;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import org.jgroups.protocols.raft.LogEntry;

/** Turns a stopped survivor's data folder into a new cluster of one, when a majority is gone. */
public final class Recovery {
  /**
   * What a recovery found.
   *
   * @param dropped the ids of the other members
   * @param lastIndex the last entry that the survivor has; any later one is lost
   * @param unconfirmedEntries entries that it did not know to be committed, which now are
   * @param lastEntry the newest entry for the state machine that is still in the log
   */
  public record Report(
      String peerId,
      List<String> dropped,
      long lastIndex,
      long unconfirmedEntries,
      Optional<byte[]> lastEntry) {}

  private Recovery() {}

  /** Throws {@link StartException} or {@link DamageException} if the folder cannot be used. */
  public static Report run(RaftSettings settings, RaftEnvironment environment) throws IOException {
    DataFolder.requireExists(settings.dataFolder());

    try (DataFolder folder =
        new DataFolder(
            settings.dataFolder(),
            settings.peerId(),
            settings.segmentBytes(),
            environment,
            false)) {
      SegmentedLog log = folder.log();
      if (log.lastAppended() == 0) {
        throw new StartException(settings.dataFolder() + " holds no data; recover another peer");
      }
      Member self = settings.asMember(folder.peerId(), folder.identity().folder());
      Report report =
          new Report(
              self.id(),
              log.membership().without(self.id()).all().stream().map(Member::id).sorted().toList(),
              log.lastAppended(),
              log.lastAppended() - log.commitIndex(),
              lastEntry(log));
      startNewCluster(folder, self, environment);
      return report;
    }
  }

  /** Founds a new cluster of one member that starts with all the data in the folder. */
  static void startNewCluster(DataFolder folder, Member self, RaftEnvironment environment)
      throws IOException {
    SegmentedLog log = folder.log();
    // The cluster id changes first, so that after a crash here the peer ignores the old members.
    folder.joinCluster(environment.randomId());
    log.currentTerm(log.currentTerm() + 1);
    log.appendSoleMembership(self, log.membership().version());
    log.syncMark();
    folder.recordMembership(true, true);
    folder.clearConflict();
  }

  private static Optional<byte[]> lastEntry(SegmentedLog log) {
    for (long index = log.lastAppended(); index > log.firstAppended(); index--) {
      LogEntry entry = log.entry(index);
      if (!entry.internal()) {
        return Optional.of(entry.command());
      }
    }
    return Optional.empty();
  }
}
