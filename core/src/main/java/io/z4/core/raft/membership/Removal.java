package io.z4.core.raft.membership;

import static java.util.Objects.requireNonNull;

import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.LeaderMustLeaveException;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.node.GuardedRaft;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.transport.PeerMessage;
import org.jspecify.annotations.Nullable;

/**
 * Takes a member out. The leader never removes itself: for its own id, the change only checks that
 * the others can go on, and then fails with {@link LeaderMustLeaveException}.
 */
final class Removal extends MemberChanges.Change {
  final String id;
  private final GuardedRaft raft;
  private final GuardedLeader leader;
  private final long startMillis;
  private @Nullable Member removed;

  Removal(GuardedRaft raft, GuardedLeader leader, String id) {
    this.raft = raft;
    this.leader = leader;
    this.id = id;
    startMillis = raft.now();
  }

  /**
   * Whether a majority of {@code next} has answered since {@code sinceMillis}. Older answers prove
   * nothing about a peer that has just died. Throws once the others have had time to answer.
   */
  static boolean keepsMajority(
      GuardedRaft raft, GuardedLeader leader, Membership next, long sinceMillis) {
    if (next.hasMajority(folder -> leader.heardAfter(folder, sinceMillis))) {
      return true;
    }
    if (raft.now() - sinceMillis > GuardedLeader.SILENCE_MILLIS) {
      throw new ChangeRefusedException(
          "the change would leave no reachable majority; bring back or remove the silent members");
    }
    return false;
  }

  @Override
  void advance() {
    MemberChanges changes = leader.changes();
    Member member = raft.membership().byId(id);
    if (member == null) {
      changes.cancelAdmission(id);
      if (changes.isSettled()) {
        finish();
      }
      return;
    }
    Membership next = raft.membership().without(id);
    if (next.voters().isEmpty()) {
      throw new ChangeRefusedException(id + " is the last voting member");
    }
    if (!changes.mayChange() || !keepsMajority(raft, leader, next, startMillis)) {
      return;
    }
    if (member.folder().equals(raft.self().folder())) {
      done.completeExceptionally(new LeaderMustLeaveException());
    } else {
      removed = member;
      raft.messenger().remember(requireNonNull(raft.messenger().describe(member.folder())));
      changes.cancelAdmission(id);
      changes.append(next);
    }
  }

  /**
   * The removed peer is told this, and is never sent the entry that drops it. If it alone had that
   * entry, it would neither campaign nor vote for the shorter logs of the others.
   */
  private void finish() {
    if (removed != null) {
      raft.messenger().send(removed.folder(), new PeerMessage.NotMember(raft.currentTerm()));
    }
    raft.statusPublisher().publish();
    done.complete(null);
  }
}
