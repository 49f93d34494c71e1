package io.z4.core.raft.election;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.raft.Guard;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.transport.Frame;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.raft.transport.PeerMessenger;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import org.jgroups.Address;
import org.jgroups.BytesMessage;
import org.jgroups.Event;
import org.jgroups.Message;
import org.jgroups.View;
import org.jgroups.protocols.raft.ELECTION;
import org.jgroups.protocols.raft.RaftHeader;
import org.jgroups.protocols.raft.election.VoteRequest;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The election of the Raft paper, with pre-votes, on the Raft thread. The peer that starts a round
 * is its only candidate, and leads only once it has counted a majority of votes itself.
 */
public final class GuardedElection extends ELECTION {
  /** A follower gives up on a leader that has been silent for this long. */
  static final long LEADER_TIMEOUT_MILLIS = 1500;

  private static final Logger LOG = LoggerFactory.getLogger(GuardedElection.class);

  /** From this much silence on, a follower checks whether the leader's process is gone. */
  private static final long SUSPICION_MILLIS = 2 * GuardedLeader.HEARTBEAT_MILLIS;

  /** The time between two rounds is from one to three times this, at random. */
  private static final long RETRY_MILLIS = 150;

  private final RaftContext context;
  private final SegmentedLog raftLog;
  private final PeerMessenger messenger;
  private final Runnable onElected;
  private final Set<UUID> preVotes = new HashSet<>();
  private final Set<UUID> votes = new HashSet<>();
  private long heardMillis;
  private long campaignMillis;

  /** The random id of the pre-vote that is under way, or 0 if there is none. */
  private long round;

  /** The term in which this peer is a candidate that has not won; 0 if there is none. */
  private long candidateTerm;

  /** The committed index that the latest warning was about. */
  private long warnedIndex;

  public GuardedElection(RaftContext context, PeerMessenger messenger, Runnable onElected) {
    this.context = context;
    raftLog = context.raftLog();
    this.messenger = messenger;
    this.onElected = onElected;
    setId(Frame.ELECTION_PROTOCOL);
  }

  /** JGroups' views are ignored, because the log says who the members are. */
  @Override
  protected void handleView(View view) {}

  /** Skips the library's change of role at a disconnect: only the Raft thread changes roles. */
  @Override
  public Object down(Event event) {
    return down_prot.down(event);
  }

  @Override
  public void stop() {}

  public void heardFrom(Address leader) {
    if (context.leader() == null) {
      raft.leader(leader);
      Member member = messenger.findMember(JGroupsAddresses.folderId(leader));
      LOG.info(
          "Following {} in term {}", member == null ? leader : member.id(), context.currentTerm());
    }
    heardMillis = context.now();
    round = 0;
    candidateTerm = 0;
    postponeCampaign();
  }

  public void postponeCampaign() {
    campaignMillis =
        context.now() + RETRY_MILLIS + context.environment().random().nextLong(2 * RETRY_MILLIS);
  }

  public void tick() {
    Address leader = context.leader();
    if (context.isLeader()) {
      postponeCampaign();
    } else if (leader != null) {
      long silentMillis = context.now() - heardMillis;
      if (silentMillis >= LEADER_TIMEOUT_MILLIS) {
        loseLeader("has been silent for " + silentMillis + " ms");
      } else if (silentMillis >= SUSPICION_MILLIS) {
        messenger.send(JGroupsAddresses.folderId(leader), new PeerMessage.Ping());
      }
    } else if (isVoter()
        && (context.now() >= campaignMillis || context.membership().majority() == 1)) {
      askForPreVotes();
    }
  }

  /** A leader that refuses connections is gone, so the follower need not wait for the timeout. */
  public void refused(Endpoint address) {
    Address leader = context.leader();
    Member member = leader == null ? null : messenger.findMember(JGroupsAddresses.folderId(leader));
    if (!context.isLeader()
        && member != null
        && member.address().equals(address)
        && context.now() - heardMillis >= SUSPICION_MILLIS) {
      loseLeader("refuses connections");
    }
  }

  private void loseLeader(String reason) {
    LOG.warn("The leader {}", reason);
    context.forgetLeader();
    campaignMillis = context.now() + context.environment().random().nextLong(RETRY_MILLIS);
  }

  private void askForPreVotes() {
    postponeCampaign();
    if (!context.guards(Guard.PRE_VOTE)) {
      campaign();
      return;
    }
    round = context.environment().random().nextLong(1, Long.MAX_VALUE);
    preVotes.clear();
    PeerMessage question =
        new PeerMessage.PreVote(round, raftLog.lastTerm(), raftLog.lastAppended());
    otherVoters().forEach(voter -> messenger.send(voter, question));
    countPreVote(context.self().folder());
  }

  public void handle(UUID sender, PeerMessage message) {
    if (message instanceof PeerMessage.PreVote question) {
      boolean granted =
          context.leader() == null && isLogUpToDate(question.lastTerm(), question.lastIndex());
      if (granted) {
        postponeCampaign();
      }
      messenger.send(
          sender, new PeerMessage.PreVoteAnswer(question.round(), context.currentTerm(), granted));
    } else if (message instanceof PeerMessage.PreVoteAnswer answer && answer.round() == round) {
      if (answer.term() > context.currentTerm()) {
        raft.currentTerm(answer.term());
      }
      if (answer.granted()) {
        countPreVote(sender);
      }
    } else if (message instanceof PeerMessage.TakeLead order
        && order.term() == context.currentTerm()
        && isVoter()) {
      campaign();
    }
  }

  private void countPreVote(UUID voter) {
    preVotes.add(voter);
    if (context.membership().hasMajority(preVotes::contains)) {
      campaign();
    }
  }

  private void campaign() {
    round = 0;
    postponeCampaign();
    // Such a peer still asks for pre-votes, because that is how it finds members that have moved.
    if (!reachesCommitted(raftLog.lastAppended())) {
      return;
    }
    candidateTerm = raft.createNewTerm();
    raft.votedFor(local_addr);
    votes.clear();
    sendVoteRequest(candidateTerm);
    countVote(context.self().folder());
  }

  /** The library's request lacks the end of the candidate's log, so that goes in the body. */
  @Override
  protected void sendVoteRequest(long term) {
    byte[] logEnd =
        new ByteWriter(20).number(raftLog.lastTerm()).number(raftLog.lastAppended()).toArray();
    for (UUID voter : otherVoters()) {
      down_prot.down(
          new BytesMessage(JGroupsAddresses.of(voter), logEnd)
              .putHeader(id, new VoteRequest(term)));
    }
  }

  @Override
  protected void handleMessage(Message message, RaftHeader header) {
    long term = header.currTerm();
    boolean current = raft.currentTerm(term) >= 0;
    if (header instanceof VoteRequest) {
      if (current) {
        considerCandidate(message.getSrc(), term, new ByteReader(message.getArray()));
      }
    } else if (candidateTerm == context.currentTerm()
        && (term == candidateTerm || !context.guards(Guard.VOTES_OF_THIS_TERM))) {
      countVote(JGroupsAddresses.folderId(message.getSrc()));
    }
  }

  /** A peer votes even if its log does not list it: that entry may not have reached it yet. */
  private void considerCandidate(Address candidate, long term, ByteReader logEnd) {
    Address earlier = raft.votedFor();
    if ((earlier == null || earlier.equals(candidate))
        && isLogUpToDate(logEnd.number(), logEnd.number())) {
      raft.votedFor(candidate);
      round = 0;
      postponeCampaign();
      sendVoteResponse(candidate, term, raftLog.lastTerm(), raftLog.lastAppended());
    }
  }

  private void countVote(UUID voter) {
    votes.add(voter);
    if (context.membership().hasMajority(votes::contains)) {
      round = 0;
      candidateTerm = 0;
      raft.leader(local_addr);
      onElected.run();
    }
  }

  private boolean isLogUpToDate(long lastTerm, long lastIndex) {
    boolean noWorse =
        lastTerm > raftLog.lastTerm()
            || (lastTerm == raftLog.lastTerm() && lastIndex >= raftLog.lastAppended())
            || !context.guards(Guard.REFUSE_WORSE_LOG);
    return noWorse && reachesCommitted(lastIndex);
  }

  /** A log that ends before a committed entry could win only with the help of an older copy. */
  private boolean reachesCommitted(long lastIndex) {
    long committed = context.folder().progress().committedIndex(raftLog.lastTerm());
    if (lastIndex >= committed || !context.guards(Guard.CHECK_HISTORY)) {
      return true;
    }
    if (warnedIndex != committed) {
      warnedIndex = committed;
      LOG.warn(
          "Not electing a peer whose log ends at entry {}, because entry {} was committed. Start a"
              + " peer that has it; if none is left, run z4 recover",
          lastIndex,
          committed);
    }
    return false;
  }

  private boolean isVoter() {
    return context.membership().isVoter(context.self().folder());
  }

  private List<UUID> otherVoters() {
    return context.membership().voters().stream()
        .map(Member::folder)
        .filter(folder -> !context.isSelf(folder))
        .toList();
  }
}
