package io.z4.core.raft.membership;

import static java.util.Objects.requireNonNull;

import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.LeaderMustLeaveException;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.raft.transport.PeerMessenger;
import org.jspecify.annotations.Nullable;

/**
 * Takes a member out. The leader never removes itself: for its own id, the change only checks that
 * the others can go on, and then fails with {@link LeaderMustLeaveException}.
 */
final class MemberRemoval extends MemberChanges.Change {
  private final MemberChanges changes;
  private final RaftContext context;
  private final PeerMessenger messenger;
  private @Nullable Member removed;

  MemberRemoval(MemberChanges changes, RaftContext context, PeerMessenger messenger, String id) {
    super(id, context.now());
    this.changes = changes;
    this.context = context;
    this.messenger = messenger;
  }

  @Override
  void advance() {
    Member member = context.membership().byId(id);
    if (member == null) {
      changes.cancelAdmission(id);
      if (changes.isSettled()) {
        finish();
      }
      return;
    }
    Membership next = context.membership().without(id);
    if (next.voters().isEmpty()) {
      throw new ChangeRefusedException(id + " is the last voting member");
    }
    if (!changes.mayChange() || !changes.keepsMajority(next, startMillis)) {
      return;
    }
    if (context.isSelf(member.folder())) {
      done.completeExceptionally(new LeaderMustLeaveException());
    } else {
      removed = member;
      messenger.remember(requireNonNull(messenger.findMember(member.folder())));
      changes.cancelAdmission(id);
      changes.append(next);
    }
  }

  /**
   * The removed peer is told once its removal has committed, and is never sent the entry that drops
   * it. If it alone had that entry, it would neither campaign nor vote for the shorter logs of the
   * others.
   */
  private void finish() {
    if (removed != null) {
      messenger.send(removed.folder(), new PeerMessage.NotMember(context.currentTerm()));
    }
    changes.complete(this);
  }
}
