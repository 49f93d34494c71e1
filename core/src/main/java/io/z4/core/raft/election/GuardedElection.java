package io.z4.core.raft.election;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.raft.Guard;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.node.GuardedRaft;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.transport.Frame;
import io.z4.core.raft.transport.PeerMessage;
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
 * The election of the Raft paper, with pre-votes, on the Raft thread. Whoever calls a round is its
 * only candidate, and nobody leads on another's word.
 */
public final class GuardedElection extends ELECTION {
  /** A follower gives up on a leader that has been silent for this long. */
  static final long LEADER_TIMEOUT_MILLIS = 1500;

  private static final Logger LOG = LoggerFactory.getLogger(GuardedElection.class);

  /** From this much silence on, a follower checks whether the leader's process is gone. */
  private static final long SUSPICION_MILLIS = 2 * GuardedLeader.HEARTBEAT_MILLIS;

  /** The time between two rounds is from one to three times this, at random. */
  private static final long RETRY_MILLIS = 150;

  private final GuardedRaft peer;
  private final RaftEnvironment environment;
  private final Set<UUID> preVotes = new HashSet<>();
  private final Set<UUID> votes = new HashSet<>();
  private long heardMillis;
  private long campaignMillis;

  /** Names the pre-vote that is under way; 0 if none is. */
  private long round;

  /** The term in which this peer is a candidate that has not won; 0 if there is none. */
  private long candidateTerm;

  public GuardedElection(GuardedRaft peer, RaftEnvironment environment) {
    this.peer = peer;
    this.environment = environment;
    setId(Frame.ELECTION_PROTOCOL);
  }

  /** Views play no part. */
  @Override
  protected void handleView(View view) {}

  /** Changes of role belong to the Raft thread, which has ended by now. */
  @Override
  public Object down(Event event) {
    return down_prot.down(event);
  }

  @Override
  public void stop() {}

  public void heardFrom(Address leader) {
    if (peer.leader() == null) {
      peer.leader(leader);
      Member member = peer.messenger().describe(JGroupsAddresses.folder(leader));
      LOG.info(
          "Following {} in term {}", member == null ? leader : member.id(), peer.currentTerm());
    }
    heardMillis = peer.now();
    round = 0;
    candidateTerm = 0;
    postponeCampaign();
  }

  public void postponeCampaign() {
    campaignMillis = peer.now() + RETRY_MILLIS + environment.random().nextLong(2 * RETRY_MILLIS);
  }

  public void tick() {
    Address leader = peer.leader();
    if (peer.isLeader()) {
      postponeCampaign();
    } else if (leader != null) {
      long silentMillis = peer.now() - heardMillis;
      if (silentMillis >= LEADER_TIMEOUT_MILLIS) {
        loseLeader("has been silent for " + silentMillis + " ms");
      } else if (silentMillis >= SUSPICION_MILLIS) {
        peer.messenger().send(JGroupsAddresses.folder(leader), new PeerMessage.Ping());
      }
    } else if (isVoter() && (peer.now() >= campaignMillis || peer.membership().majority() == 1)) {
      askForPreVotes();
    }
  }

  /** A refused connection shows at once what silence shows only in time. */
  public void refused(Endpoint address) {
    Address leader = peer.leader();
    Member member =
        leader == null ? null : peer.messenger().describe(JGroupsAddresses.folder(leader));
    if (!peer.isLeader()
        && member != null
        && member.address().equals(address)
        && peer.now() - heardMillis >= SUSPICION_MILLIS) {
      loseLeader("refuses connections");
    }
  }

  private void loseLeader(String reason) {
    LOG.warn("The leader {}", reason);
    peer.setLeaderAndTerm(null);
    campaignMillis = peer.now() + environment.random().nextLong(RETRY_MILLIS);
  }

  private void askForPreVotes() {
    postponeCampaign();
    if (!environment.guards(Guard.PRE_VOTE)) {
      campaign();
      return;
    }
    round = environment.random().nextLong(1, Long.MAX_VALUE);
    preVotes.clear();
    SegmentedLog log = peer.raftLog();
    PeerMessage question = new PeerMessage.PreVote(round, log.lastTerm(), log.lastAppended());
    otherVoters().forEach(voter -> peer.messenger().send(voter, question));
    countPreVote(peer.self().folder());
  }

  public void handle(UUID sender, PeerMessage message) {
    if (message instanceof PeerMessage.PreVote question) {
      boolean granted =
          peer.leader() == null && isNoWorse(question.lastTerm(), question.lastIndex());
      if (granted) {
        postponeCampaign();
      }
      peer.messenger()
          .send(
              sender, new PeerMessage.PreVoteAnswer(question.round(), peer.currentTerm(), granted));
    } else if (message instanceof PeerMessage.PreVoteAnswer answer && answer.round() == round) {
      if (answer.term() > peer.currentTerm()) {
        peer.currentTerm(answer.term());
      }
      if (answer.granted()) {
        countPreVote(sender);
      }
    } else if (message instanceof PeerMessage.TakeLead order
        && order.term() == peer.currentTerm()
        && isVoter()) {
      campaign();
    }
  }

  private void countPreVote(UUID voter) {
    preVotes.add(voter);
    if (peer.membership().hasMajority(preVotes::contains)) {
      campaign();
    }
  }

  private void campaign() {
    round = 0;
    postponeCampaign();
    candidateTerm = peer.createNewTerm();
    peer.votedFor(local_addr);
    votes.clear();
    sendVoteRequest(candidateTerm);
    countVote(peer.self().folder());
  }

  /** The library's request lacks the end of the candidate's log, so that goes in the body. */
  @Override
  protected void sendVoteRequest(long term) {
    SegmentedLog log = peer.raftLog();
    byte[] logEnd = new ByteWriter(20).number(log.lastTerm()).number(log.lastAppended()).toArray();
    for (UUID voter : otherVoters()) {
      down_prot.down(
          new BytesMessage(JGroupsAddresses.of(voter), logEnd)
              .putHeader(id, new VoteRequest(term)));
    }
  }

  @Override
  protected void handleMessage(Message message, RaftHeader header) {
    long term = header.currTerm();
    boolean current = peer.currentTerm(term) >= 0;
    if (header instanceof VoteRequest) {
      if (current) {
        considerCandidate(message.getSrc(), term, new ByteReader(message.getArray()));
      }
    } else if (candidateTerm == peer.currentTerm()
        && (term == candidateTerm || !environment.guards(Guard.VOTES_OF_THIS_TERM))) {
      countVote(JGroupsAddresses.folder(message.getSrc()));
    }
  }

  /** A peer votes even if its log does not list it: that entry may not have reached it yet. */
  private void considerCandidate(Address candidate, long term, ByteReader logEnd) {
    Address earlier = peer.votedFor();
    if ((earlier == null || earlier.equals(candidate))
        && isNoWorse(logEnd.number(), logEnd.number())) {
      peer.votedFor(candidate);
      round = 0;
      postponeCampaign();
      sendVoteResponse(candidate, term, peer.raftLog().lastTerm(), peer.raftLog().lastAppended());
    }
  }

  private void countVote(UUID voter) {
    votes.add(voter);
    if (peer.membership().hasMajority(votes::contains)) {
      round = 0;
      candidateTerm = 0;
      peer.leader(local_addr);
      requireNonNull(peer.asLeader()).begin();
    }
  }

  private boolean isNoWorse(long lastTerm, long lastIndex) {
    SegmentedLog log = peer.raftLog();
    return lastTerm > log.lastTerm()
        || (lastTerm == log.lastTerm() && lastIndex >= log.lastAppended())
        || !environment.guards(Guard.REFUSE_WORSE_LOG);
  }

  private boolean isVoter() {
    return peer.membership().isVoter(peer.self().folder());
  }

  private List<UUID> otherVoters() {
    return peer.membership().voters().stream()
        .map(Member::folder)
        .filter(folder -> !folder.equals(peer.self().folder()))
        .toList();
  }
}
