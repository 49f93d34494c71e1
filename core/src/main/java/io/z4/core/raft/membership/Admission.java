package io.z4.core.raft.membership;

import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.node.GuardedRaft;
import io.z4.core.raft.replication.FollowerProgress;
import io.z4.core.raft.replication.GuardedLeader;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Makes a peer a voter: finds out who is at the address, lets it catch up without a vote, and then
 * appends the change. If it has a member's id and another data folder, that member first loses its
 * vote, in a change of its own.
 */
final class Admission extends MemberChanges.Change {
  private static final int MAX_MEMBERS = 15;
  private static final long PROBE_MILLIS = 8000;
  private static final long SILENCE_MILLIS = 15_000;

  /** It has caught up once it gets, within this time, all that was committed at its start. */
  private static final long ROUND_MILLIS = 1000;

  final String id;
  final Endpoint address;
  private final GuardedRaft raft;
  private final GuardedLeader leader;
  private final UUID nonce;
  private final long startMillis;
  private @Nullable Member joiner;
  private long identifiedMillis;
  private long roundIndex = Long.MAX_VALUE;
  private long roundMillis = -ROUND_MILLIS;
  private long waitingMillis = -1;

  Admission(
      GuardedRaft raft,
      GuardedLeader leader,
      RaftEnvironment environment,
      String id,
      Endpoint address) {
    this.raft = raft;
    this.leader = leader;
    this.id = id;
    this.address = address;
    nonce = environment.randomId();
    startMillis = raft.now();
  }

  /**
   * The folder id to replicate to, once that is known and nobody else has the peer's id. A peer
   * that was removed waits until that is committed, so that it is never sent its pending removal.
   */
  @Nullable UUID candidate() {
    if (joiner == null || raft.membership().byId(id) != null || !leader.isEstablished()) {
      return null;
    }
    Membership committed = raft.raftLog().membershipAt(raft.commitIndex());
    return committed.isVoter(joiner.folder()) ? null : joiner.folder();
  }

  void identified(UUID asked, Member sender, @Nullable UUID cluster) {
    if (joiner != null && asked.equals(joiner.folder())) {
      refuse("the peer at %s changed its data folder while it was being added".formatted(address));
    }
    if (!asked.equals(nonce) || joiner != null) {
      return;
    }
    Member same = raft.membership().byFolder(sender.folder());
    if (!sender.id().equals(id)) {
      refuse("the peer at %s has the id %s, not %s".formatted(address, sender.id(), id));
    } else if (cluster != null && !cluster.equals(raft.statusPublisher().cluster())) {
      refuse("%s belongs to another cluster; start it with an empty data folder".formatted(id));
    } else if (same != null && !same.id().equals(id)) {
      refuse("%s has a copy of the data folder of %s".formatted(id, same.id()));
    } else {
      joiner = sender;
      identifiedMillis = raft.now();
      raft.messenger().remember(sender);
    }
  }

  private void refuse(String reason) {
    done.completeExceptionally(new ChangeRefusedException(reason));
  }

  @Override
  void advance() {
    Member peer = joiner;
    if (done.isDone()) {
      return;
    }
    if (peer == null) {
      probe();
      return;
    }
    Membership membership = raft.membership();
    Member sameId = membership.byId(id);
    if (sameId != null && !sameId.folder().equals(peer.folder())) {
      takeVoteFrom(sameId, peer);
    } else if (!membership.isVoter(peer.folder())) {
      promoteOnceCaughtUp(peer);
    } else if (leader.changes().isSettled()) {
      raft.statusPublisher().publish();
      done.complete(null);
    }
  }

  private void probe() {
    if (raft.now() - startMillis > PROBE_MILLIS) {
      throw new ChangeRefusedException(
          "no peer answered at %s; check that it runs, that it can reach this one at %s, and that this peer's log tells of no other secret or bad certificate"
              .formatted(address, raft.self().address()));
    }
    raft.messenger().probe(address, nonce);
  }

  private void takeVoteFrom(Member old, Member peer) {
    if (leader.heardAfter(old.folder(), identifiedMillis)) {
      throw new ChangeRefusedException("another running member has the id " + id);
    }
    // At another address, the old one may be running too; it is given time to show it.
    boolean gone =
        old.address().equals(peer.address())
            || raft.now() - identifiedMillis > GuardedLeader.SILENCE_MILLIS;
    if (gone) {
      appendIfSafe(raft.membership().withLearner(peer));
    }
  }

  private void promoteOnceCaughtUp(Member peer) {
    Membership next = raft.membership().withVoter(peer);
    if (next.all().size() > MAX_MEMBERS) {
      throw new ChangeRefusedException("a cluster has at most " + MAX_MEMBERS + " members");
    }
    FollowerProgress progress = leader.progress(peer.folder());
    if (progress == null) {
      return;
    }
    if (progress.silentMillis(raft.now()) > SILENCE_MILLIS) {
      throw new ChangeRefusedException(
          "%s does not answer at the address that it advertises, %s".formatted(id, peer.address()));
    }
    if (progress.matchIndex >= roundIndex && progress.matchIndex > 0) {
      appendIfSafe(next);
    } else if (raft.now() - roundMillis >= ROUND_MILLIS) {
      roundIndex = raft.commitIndex();
      roundMillis = raft.now();
    }
  }

  private void appendIfSafe(Membership next) {
    if (waitingMillis < 0) {
      waitingMillis = raft.now();
      leader.heartbeatAll();
    }
    if (leader.changes().mayChange() && Removal.keepsMajority(raft, leader, next, waitingMillis)) {
      waitingMillis = -1;
      leader.changes().append(next);
    }
  }
}
