package io.z4.core.raft.replication;

import io.z4.core.codec.ByteReader;
import io.z4.core.raft.Guard;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.checkpoint.TermHistory;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.snapshot.SnapshotReceiver;
import io.z4.core.raft.transport.PeerMessage;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import org.jgroups.Address;
import org.jgroups.Message;
import org.jgroups.protocols.raft.AppendResult;
import org.jgroups.protocols.raft.Follower;
import org.jgroups.protocols.raft.LogEntries;
import org.jgroups.protocols.raft.LogEntry;
import org.jgroups.protocols.raft.RAFT;

/** The follower of the Raft paper. A peer that does not vote yet also has this role. */
public final class GuardedFollower extends Follower {
  private final RaftContext context;
  private final SegmentedLog log;
  private final SnapshotReceiver snapshots;
  private final HistoryCheck historyCheck;
  private final Consumer<Address> onLeaderHeard;
  private final LongConsumer onLeaderCommit;

  public <R extends RAFT & RaftContext> GuardedFollower(
      R raft,
      SnapshotReceiver snapshots,
      HistoryCheck historyCheck,
      Consumer<Address> onLeaderHeard,
      LongConsumer onLeaderCommit) {
    super(raft);
    context = raft;
    log = context.raftLog();
    this.snapshots = snapshots;
    this.historyCheck = historyCheck;
    this.onLeaderHeard = onLeaderHeard;
    this.onLeaderCommit = onLeaderCommit;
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
    // A leader of release 1 sends no history, but each append shows a part of it.
    historyCheck.requireAgreement(
        leader, TermHistory.of(previousIndex, previousTerm).plus(entries));
    onLeaderHeard.accept(leader);
    onLeaderCommit.accept(leaderCommit);
    rememberCommitted(leaderCommit);
    if (entries.size() == 0 && !context.guards(Guard.COMMIT_ONLY_MATCHED)) {
      context.commit(Math.min(leaderCommit, log.lastAppended()));
    }
    if (previousIndex > log.lastAppended()) {
      return new AppendResult(AppendResult.Result.FAIL_ENTRY_NOT_FOUND, log.lastAppended());
    }
    // Committed entries are in every leader's log, and may have been cut from this one.
    if (previousIndex > log.commitIndex() && log.termAt(previousIndex) != previousTerm) {
      long candidate = Math.max(log.commitIndex(), log.termStart(previousIndex) - 1);
      if (!context.guards(Guard.KEEP_MATCHING_ENTRIES)) {
        log.deleteAllEntriesStartingFrom(candidate + 1);
        context.reloadIndexes();
      }
      return new AppendResult(AppendResult.Result.FAIL_CONFLICTING_PREV_TERM, candidate);
    }
    if (!context.guards(Guard.MATCH_EACH_ENTRY)
        && entries.size() > 0
        && log.holds(previousIndex + 1, entries.iterator().next().term())) {
      return new AppendResult(AppendResult.Result.OK, log.lastAppended());
    }
    long index = previousIndex;
    for (LogEntry entry : entries) {
      store(++index, entry);
    }
    context.reloadIndexes();
    context.commit(Math.min(leaderCommit, index));
    return new AppendResult(AppendResult.Result.OK, index);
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
    ByteReader in = new ByteReader(message.getArray());
    long offer = in.number();
    Checkpoint checkpoint = Checkpoint.read(ByteReader.ofSealed(in.sized()));
    historyCheck.requireAgreement(leader, checkpoint.history());
    onLeaderHeard.accept(leader);
    snapshots.offered(leader, offer, checkpoint);
  }

  /** Keeps what a leader knows of the members, for when that leader is gone. */
  public void remember(UUID sender, PeerMessage.Reached reached) {
    boolean fromLeader = JGroupsAddresses.of(sender).equals(context.leader());
    for (PeerMessage.MemberIndex member : reached.members()) {
      if (!context.isSelf(member.folder())) {
        context.folder().progress().raise(member.folder(), member.index());
      }
      // What it knows of the others may be from a past that the cluster has lost.
      if (fromLeader && member.folder().equals(sender)) {
        rememberCommitted(member.index());
      }
    }
  }

  private void rememberCommitted(long index) {
    context.folder().progress().raiseCommitted(context.currentTerm(), index, log.lastTerm());
  }
}
