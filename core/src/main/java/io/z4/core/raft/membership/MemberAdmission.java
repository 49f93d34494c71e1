package io.z4.core.raft.membership;

import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.cluster.Program;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.replication.FollowerProgress;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.transport.PeerMessenger;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Makes a peer a voter: finds out who is at the address, lets it catch up without a vote, and then
 * appends the change. If it has a member's id and another data folder, that member first loses its
 * vote, in a change of its own.
 */
final class MemberAdmission extends MemberChanges.Change {
  static final int MAX_MEMBERS = 15;
  private static final long PROBE_MILLIS = 8000;
  private static final long MAX_SILENCE_MILLIS = 15_000;

  /** The peer has caught up once it receives, in one round, all that was committed before it. */
  private static final long ROUND_MILLIS = 1000;

  final Endpoint address;
  private final MemberChanges changes;
  private final RaftContext context;
  private final PeerMessenger messenger;
  private final GuardedLeader leader;
  private final UUID nonce;
  private @Nullable Member joiner;
  private long identifiedMillis;
  private long roundIndex = Long.MAX_VALUE;
  private long roundMillis = -ROUND_MILLIS;
  private long waitingMillis = -1;

  MemberAdmission(
      MemberChanges changes,
      RaftContext context,
      PeerMessenger messenger,
      GuardedLeader leader,
      String id,
      Endpoint address) {
    super(id, context.now());
    this.changes = changes;
    this.context = context;
    this.messenger = messenger;
    this.leader = leader;
    this.address = address;
    nonce = context.environment().randomId();
  }

  /**
   * Returns the folder id to replicate to, once that is known and nobody else has the peer's id. A
   * peer that was removed waits until that is committed, so that it is never sent its pending
   * removal.
   */
  @Nullable UUID candidate() {
    if (joiner == null || context.membership().byId(id) != null || !leader.isEstablished()) {
      return null;
    }
    Membership committed = context.raftLog().committedMembership();
    return committed.isVoter(joiner.folder()) ? null : joiner.folder();
  }

  @Override
  void identified(UUID asked, Member sender, boolean otherCluster) {
    if (joiner != null && asked.equals(joiner.folder())) {
      refuse("the peer at %s changed its data folder while it was being added".formatted(address));
    }
    if (!asked.equals(nonce) || joiner != null) {
      return;
    }
    Member same = context.membership().byFolder(sender.folder());
    if (!sender.id().equals(id)) {
      refuse("the peer at %s has the id %s, not %s".formatted(address, sender.id(), id));
    } else if (otherCluster) {
      refuse("%s belongs to another cluster; start it with an empty data folder".formatted(id));
    } else if (same != null && !same.id().equals(id)) {
      refuse("%s has a copy of the data folder of %s".formatted(id, same.id()));
    } else {
      joiner = sender;
      identifiedMillis = context.now();
      messenger.remember(sender);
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
    Membership membership = context.membership();
    Program program = messenger.programOf(peer.folder());
    if (program != null && program.highestVersion() < membership.version()) {
      throw new ChangeRefusedException(
          "%s runs release %s, which does not know this cluster's version %d; run a newer z4 there"
              .formatted(id, program.release(), membership.version()));
    }
    Member sameId = membership.byId(id);
    if (sameId != null && !sameId.folder().equals(peer.folder())) {
      takeVoteFrom(sameId, peer);
    } else if (!membership.isVoter(peer.folder())) {
      promoteOnceCaughtUp(peer);
    } else if (changes.isSettled()) {
      changes.complete(this);
    }
  }

  private void probe() {
    if (context.now() - startMillis > PROBE_MILLIS) {
      throw new ChangeRefusedException(
          "no peer answered at %s; check that it runs, that it can reach this one at %s, and that this peer's log tells of no other secret or bad certificate"
              .formatted(address, context.self().address()));
    }
    messenger.probe(address, nonce);
  }

  private void takeVoteFrom(Member old, Member peer) {
    if (leader.heardAfter(old.folder(), identifiedMillis)) {
      throw new ChangeRefusedException("another running member has the id " + id);
    }
    // If the addresses differ, the old member may still be running, so it is given time to answer.
    boolean gone =
        old.address().equals(peer.address())
            || context.now() - identifiedMillis > GuardedLeader.SILENCE_MILLIS;
    if (gone) {
      appendIfSafe(context.membership().withLearner(peer));
    }
  }

  private void promoteOnceCaughtUp(Member peer) {
    Membership next = context.membership().withVoter(peer);
    if (next.all().size() > MAX_MEMBERS) {
      throw new ChangeRefusedException("a cluster has at most " + MAX_MEMBERS + " members");
    }
    FollowerProgress progress = leader.progress(peer.folder());
    if (progress == null) {
      return;
    }
    if (progress.silentMillis(context.now()) > MAX_SILENCE_MILLIS) {
      throw new ChangeRefusedException(
          "%s does not answer at the address that it advertises, %s".formatted(id, peer.address()));
    }
    long matchIndex = leader.matchIndex(peer.folder());
    if (matchIndex >= roundIndex && matchIndex > 0) {
      appendIfSafe(next);
    } else if (context.now() - roundMillis >= ROUND_MILLIS) {
      roundIndex = context.raftLog().commitIndex();
      roundMillis = context.now();
    }
  }

  private void appendIfSafe(Membership next) {
    if (waitingMillis < 0) {
      waitingMillis = context.now();
      leader.heartbeatAll();
    }
    if (changes.mayChange() && changes.keepsMajority(next, waitingMillis)) {
      waitingMillis = -1;
      changes.append(next);
    }
  }
}
