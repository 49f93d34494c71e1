package io.z4.core.raft.replication;

import io.z4.core.codec.ByteReader;
import io.z4.core.raft.Guard;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.node.GuardedRaft;
import org.jgroups.Address;
import org.jgroups.Message;
import org.jgroups.protocols.raft.AppendResult;
import org.jgroups.protocols.raft.Follower;
import org.jgroups.protocols.raft.LogEntries;
import org.jgroups.protocols.raft.LogEntry;

/** The follower of the Raft paper. A peer that does not vote yet is one too. */
public final class GuardedFollower extends Follower {
  private final GuardedRaft peer;
  private final SegmentedLog log;
  private final RaftEnvironment environment;

  public GuardedFollower(GuardedRaft peer, RaftEnvironment environment) {
    super(peer);
    this.peer = peer;
    this.log = peer.raftLog();
    this.environment = environment;
  }

  /**
   * OK means "my log matches yours up to this index". A rejection names the highest index at which
   * it still might.
   */
  @Override
  public AppendResult handleAppendEntriesRequest(
      LogEntries entries,
      Address leader,
      long previousIndex,
      long previousTerm,
      long entryTerm,
      long leaderCommit) {
    peer.election().heardFrom(leader);
    peer.statusPublisher().leaderCommitted(leaderCommit);
    if (entries.size() == 0 && !environment.guards(Guard.COMMIT_ONLY_MATCHED)) {
      peer.commit(Math.min(leaderCommit, log.lastAppended()));
    }
    if (previousIndex > log.lastAppended()) {
      return new AppendResult(AppendResult.Result.FAIL_ENTRY_NOT_FOUND, log.lastAppended());
    }
    // Committed entries are in every leader's log, and may have been cut from this one.
    if (previousIndex > log.commitIndex() && log.termAt(previousIndex) != previousTerm) {
      long candidate = Math.max(log.commitIndex(), log.termStart(previousIndex) - 1);
      if (!environment.guards(Guard.KEEP_MATCHING_ENTRIES)) {
        log.deleteAllEntriesStartingFrom(candidate + 1);
        peer.reloadIndexes();
      }
      return new AppendResult(AppendResult.Result.FAIL_CONFLICTING_PREV_TERM, candidate);
    }
    if (!environment.guards(Guard.MATCH_EACH_ENTRY)
        && entries.size() > 0
        && log.holds(previousIndex + 1, entries.iterator().next().term())) {
      return new AppendResult(AppendResult.Result.OK, log.lastAppended());
    }
    long index = previousIndex;
    for (LogEntry entry : entries) {
      store(++index, entry);
    }
    peer.reloadIndexes();
    peer.commit(Math.min(leaderCommit, index));
    return new AppendResult(AppendResult.Result.OK, Math.max(index, log.commitIndex()));
  }

  private void store(long index, LogEntry entry) {
    if (index <= log.commitIndex() || log.holds(index, entry.term())) {
      return;
    }
    if (index <= log.lastAppended()) {
      log.deleteAllEntriesStartingFrom(index);
    }
    log.append(index, LogEntries.create(entry));
  }

  @Override
  public void handleInstallSnapshotRequest(Message message, Address leader, long index, long term) {
    peer.election().heardFrom(leader);
    ByteReader in = new ByteReader(message.getArray());
    peer.snapshots().offered(leader, in.number(), Checkpoint.read(ByteReader.ofSealed(in.sized())));
  }
}
