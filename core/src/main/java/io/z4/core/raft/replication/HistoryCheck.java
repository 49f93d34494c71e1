package io.z4.core.raft.replication;

import io.z4.core.raft.ConflictException;
import io.z4.core.raft.Guard;
import io.z4.core.raft.OlderCopyException;
import io.z4.core.raft.checkpoint.TermHistory;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.transport.Frame;
import io.z4.core.raft.transport.History;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.raft.transport.PeerMessenger;
import java.util.UUID;
import org.jgroups.Address;
import org.jgroups.protocols.raft.AppendEntriesRequest;
import org.jgroups.protocols.raft.InstallSnapshotRequest;
import org.jgroups.protocols.raft.RaftHeader;
import org.jgroups.protocols.raft.election.VoteRequest;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Halts this peer if what another one remembers shows that its data folder is an older copy, or
 * that its log conflicts with the leader's. Raft rules both out unless a folder was put back. Each
 * test rests on a fact that stays true, so a late or repeated frame cannot cause a false alarm.
 */
public final class HistoryCheck {
  private static final Logger LOG = LoggerFactory.getLogger(HistoryCheck.class);

  private final RaftContext context;
  private final SegmentedLog log;
  private final PeerMessenger messenger;
  private @Nullable UUID lastRefused;

  public HistoryCheck(RaftContext context, PeerMessenger messenger) {
    this.context = context;
    log = context.raftLog();
    this.messenger = messenger;
  }

  /** Returns whether Raft may act on the frame. Throws if this peer must halt. */
  public boolean admits(Frame frame) {
    if (!context.guards(Guard.CHECK_HISTORY)) {
      return true;
    }
    RaftHeader header = frame.message() == null ? null : Frame.headerOf(frame.message());
    History history = frame.history();
    Member sender = frame.sender();
    if (header instanceof AppendEntriesRequest || header instanceof InstallSnapshotRequest) {
      // A deposed leader may rightly lack what has been committed since.
      return header.currTerm() < context.currentTerm()
          || admitsLeader(sender, header.currTerm(), history);
    }
    if (frame.peerMessage() instanceof PeerMessage.Conflict) {
      throw new ConflictException(context.folder().root(), sender.id());
    }
    if (history == null) {
      return true;
    }
    if (conflictsWith(history.terms())) {
      // What the sender knows of this peer may be from a past that the cluster has lost.
      boolean campaigns =
          header instanceof VoteRequest || frame.peerMessage() instanceof PeerMessage.PreVote;
      return !campaigns || admitsConflictingCandidate(sender, history.terms());
    }
    if (context.leader() == null) {
      requireReached(sender, history);
    }
    return true;
  }

  /** Throws if the log of the current term's leader, or a part of it, conflicts with this one. */
  void requireAgreement(Address leader, TermHistory theirs) {
    if (conflictsWith(theirs) && context.guards(Guard.CHECK_HISTORY)) {
      Member member = messenger.findMember(JGroupsAddresses.folderId(leader));
      throw new ConflictException(
          context.folder().root(), member == null ? leader.toString() : member.id());
    }
  }

  private boolean admitsLeader(Member sender, long term, @Nullable History history) {
    Address leader = JGroupsAddresses.of(sender.folder());
    if (term == context.currentTerm()
        && context.leader() != null
        && !leader.equals(context.leader())) {
      LOG.warn("{} is a second leader of term {}; an election will decide", sender.id(), term);
      context.leaveTerm();
      return false;
    }
    if (history != null) {
      requireAgreement(leader, history.terms());
      requireReached(sender, history);
    }
    return true;
  }

  /** A deposed leader's log is refused as worse. One that would pass for better gets no answer. */
  private boolean admitsConflictingCandidate(Member candidate, TermHistory theirs) {
    if (theirs.lastTerm() < log.lastTerm()) {
      return true;
    }
    if (!candidate.folder().equals(lastRefused)) {
      lastRefused = candidate.folder();
      LOG.warn(
          "Not voting for {}, whose log conflicts with entries that this peer has committed, as"
              + " happens after an older copy of a data folder was put back. If no leader is"
              + " elected, stop all peers, run z4 recover on this one, and add the others empty",
          candidate.id());
    }
    return false;
  }

  private void requireReached(Member witness, History history) {
    long reached = history.recipientReached();
    if (reached > log.lastAppended()) {
      throw new OlderCopyException(
          context.folder().root(), log.lastAppended(), witness.id(), reached);
    }
  }

  private boolean conflictsWith(TermHistory theirs) {
    return log.history().conflictsWith(theirs, log.commitIndex());
  }
}
