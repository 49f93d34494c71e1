package io.z4.core.simulation;

import io.z4.core.history.Event;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.transport.Frame;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.UUID;
import java.util.function.Consumer;
import org.jgroups.protocols.raft.AppendEntriesResponse;
import org.jgroups.protocols.raft.election.VoteRequest;
import org.jgroups.protocols.raft.election.VoteResponse;

/**
 * Watches the peers' logs and votes for breaches of Raft's invariants. Most of them would harm a
 * client only after further bad luck, so this finds a fault in far fewer seeds than a history does.
 */
final class RaftAudit {
  /** What was seen of one data folder after its latest turn. */
  private static final class Seen {
    long commitIndex;
    long ledTerm;

    /** It has synced the log up to here, and all of that is committed. */
    long keptIndex;

    /** Its latest membership, if it does not know that one to be committed. */
    Membership pending;
  }

  /** The folder ids of which an older copy was put back. Raft's invariants are not theirs. */
  final Set<UUID> goneBack = new HashSet<>();

  private final List<SimPeer> peers;
  private final List<Event> history;
  private final Consumer<String> violations;
  private final Map<UUID, Seen> folders = new LinkedHashMap<>();
  private final Map<Long, Map<UUID, UUID>> votesByTerm = new HashMap<>();
  private final Map<Long, Long> committedTerms = new HashMap<>();
  private final NavigableMap<Long, Membership> committedMemberships = new TreeMap<>();

  /** For each term that had a leader, the length of that one's log when it was elected. */
  private final NavigableMap<Long, Long> inheritances = new TreeMap<>();

  /** The last entry that a leader was seen to commit. */
  private long decidedIndex;

  private long decidedTerm;

  RaftAudit(List<SimPeer> peers, List<Event> history, Consumer<String> violations) {
    this.peers = peers;
    this.history = history;
    this.violations = violations;
  }

  /** The committed membership, and each that may follow it without a request. */
  List<Membership> possibleMemberships() {
    List<Membership> possible = new ArrayList<>();
    possible.add(committedMemberships.lastEntry().getValue());
    folders.values().stream()
        .map(seen -> seen.pending)
        .filter(Objects::nonNull)
        .forEach(possible::add);
    for (int i = 0; i < possible.size(); i++) {
      Membership membership = possible.get(i);
      membership.learners().forEach(learner -> possible.add(membership.withVoter(learner)));
    }
    return possible;
  }

  void sent(Packet packet) {
    if (packet.is(AppendEntriesResponse.class)
        && packet.from.log().syncedIndex() < packet.from.log().lastAppended()) {
      violations.accept(packet.from + " answered before it had synced its log");
    }
    boolean candidacy = packet.is(VoteRequest.class);
    if (candidacy || packet.is(VoteResponse.class)) {
      long term = Frame.headerOf(packet.frame().message()).currTerm();
      UUID voter = packet.frame().sender().folder();
      UUID chosen = candidacy ? voter : packet.frame().recipient();
      UUID earlier = votesOf(term).putIfAbsent(voter, chosen);
      if (earlier != null && !earlier.equals(chosen)) {
        violations.accept(packet.from + " voted twice in term " + term);
      }
    }
  }

  void applied(long index, long madeForTerm) {
    Long term = committedTerms.get(index);
    if (term != null && term != madeForTerm) {
      violations.accept("a write for term " + madeForTerm + " was stored in term " + term);
    }
  }

  void turned(SimPeer peer) {
    Seen seen = folders.computeIfAbsent(peer.folderId(), folder -> new Seen());
    SegmentedLog log = peer.log();
    if (peer.leads() && seen.ledTerm != peer.term()) {
      checkElection(peer);
    } else if (peer.leads() && log.commitIndex() > Math.max(seen.commitIndex, decidedIndex)) {
      decidedIndex = log.commitIndex();
      decidedTerm = log.termAt(decidedIndex);
    }
    if (peer.leads()) {
      checkLeader(peer);
    }
    if (log.commitIndex() > seen.commitIndex) {
      checkCommitted(peer, Math.max(seen.commitIndex + 1, log.firstAppended()));
    }
    checkKept(peer, seen);
    seen.commitIndex = log.commitIndex();
    seen.ledTerm = peer.leads() ? peer.term() : 0;
    seen.pending = log.isMembershipCommitted() ? null : log.membership();
  }

  private void checkLeader(SimPeer leader) {
    SegmentedLog log = leader.log();
    GuardedLeader role = leader.raft().asLeader();
    if (inheritances.tailMap(decidedTerm, false).values().stream()
        .anyMatch(i -> i < decidedIndex)) {
      violations.accept("a leader of a later term lacked the committed entry " + decidedIndex);
    }
    int growth =
        log.membership().voters().size() - log.membershipAt(log.commitIndex()).voters().size();
    if (role.isEstablished() && Math.abs(growth) > 1) {
      violations.accept(leader + " has two changes of membership under way");
    }
    for (SimPeer peer : peers) {
      boolean follows =
          peer.isUp() && peer.term() == leader.term() && !goneBack.contains(peer.folderId());
      long match = follows ? role.matchIndex(peer.folderId()) : 0;
      if (match > log.firstAppended()
          && match > peer.log().firstAppended()
          && !peer.log().holds(match, log.termAt(match))) {
        violations.accept(
            leader + " counts on entry " + match + " of " + peer + ", which lacks it");
      }
    }
  }

  private void checkElection(SimPeer leader) {
    history.add(new Event.Leader(leader.term(), leader.id));
    UUID self = leader.folderId();
    Map<UUID, UUID> votes = votesOf(leader.term());
    long beforeItsTerm = leader.log().lastAppended() - 1;
    inheritances.put(leader.term(), beforeItsTerm);
    Membership voters =
        leader.log().membershipAt(Math.max(beforeItsTerm, leader.log().commitIndex()));
    if (!voters.hasMajority(voter -> voter.equals(self) || self.equals(votes.get(voter)))) {
      violations.accept(leader + " leads term " + leader.term() + " without a majority's votes");
    }
  }

  private void checkCommitted(SimPeer peer, long from) {
    SegmentedLog log = peer.log();
    for (long index = from; index <= log.commitIndex(); index++) {
      Long term = committedTerms.putIfAbsent(index, log.termAt(index));
      if (term != null && term != log.termAt(index)) {
        violations.accept(peer + " committed another entry " + index + " than its peers");
      }
    }
    Membership own = log.membershipAt(log.commitIndex());
    Membership others = committedMemberships.putIfAbsent(log.commitIndex(), own);
    if (others != null && !others.equals(own)) {
      violations.accept(
          peer + " has another membership at " + log.commitIndex() + " than its peers");
    }
  }

  /** What a leader has decided is in every log of a later term, and stays where it has arrived. */
  private void checkKept(SimPeer peer, Seen seen) {
    SegmentedLog log = peer.log();
    if (log.lastTerm() > decidedTerm && !hasCommitted(log, decidedIndex)) {
      violations.accept(peer + " has a later term without the committed entry " + decidedIndex);
    }
    if (!hasCommitted(log, seen.keptIndex)) {
      violations.accept(peer + " dropped the committed entry " + seen.keptIndex);
    }
    // Until it knows the deciding term, a deposed leader may still overwrite its copy.
    if (peer.term() >= decidedTerm) {
      long index = Math.min(log.syncedIndex(), decidedIndex);
      while (index > seen.keptIndex && !hasCommitted(log, index)) {
        index--;
      }
      seen.keptIndex = Math.max(seen.keptIndex, index);
    }
  }

  private boolean hasCommitted(SegmentedLog log, long index) {
    return index <= log.firstAppended()
        || log.holds(index, committedTerms.getOrDefault(index, -1L));
  }

  private Map<UUID, UUID> votesOf(long term) {
    return votesByTerm.computeIfAbsent(term, key -> new HashMap<>());
  }
}
