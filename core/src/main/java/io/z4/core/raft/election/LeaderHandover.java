package io.z4.core.raft.election;

import static java.util.Objects.requireNonNull;

import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.OutcomeUnknownException;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.raft.transport.PeerMessenger;
import java.util.Comparator;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Passes leadership on: writes are refused, the successor catches up, and it calls an election. */
public final class LeaderHandover {
  private static final long TIMEOUT_MILLIS = 3000;

  private record Attempt(
      GuardedLeader leader,
      Member successor,
      long term,
      long deadlineMillis,
      CompletableFuture<@Nullable Void> done) {}

  private final RaftContext context;
  private final PeerMessenger messenger;
  private final Runnable publishStatus;
  private @Nullable Attempt attempt;

  public LeaderHandover(RaftContext context, PeerMessenger messenger, Runnable publishStatus) {
    this.context = context;
    this.messenger = messenger;
    this.publishStatus = publishStatus;
  }

  public boolean isUnderWay() {
    return attempt != null;
  }

  /** If {@code id} is null, the reachable voter that is furthest along is chosen. */
  public CompletableFuture<@Nullable Void> begin(GuardedLeader leader, @Nullable String id) {
    if (context.self().id().equals(id)) {
      return CompletableFuture.completedFuture(null);
    }
    if (attempt != null) {
      throw new ChangeRefusedException("leadership is being handed over already");
    }
    Member successor =
        context.membership().voters().stream()
            .filter(voter -> !context.isSelf(voter.folder()))
            .filter(
                voter ->
                    (id == null || voter.id().equals(id)) && leader.isReachable(voter.folder()))
            .max(
                Comparator.<Member>comparingLong(voter -> leader.matchIndex(voter.folder()))
                    .thenComparingLong(
                        voter -> requireNonNull(leader.progress(voter.folder())).heardMillis()))
            .orElseThrow(
                () ->
                    new ChangeRefusedException(
                        id == null
                            ? "no other voting member is reachable"
                            : id + " is not a reachable voting member"));
    var done = new CompletableFuture<@Nullable Void>();
    attempt =
        new Attempt(leader, successor, context.currentTerm(), context.now() + TIMEOUT_MILLIS, done);
    advance();
    return done;
  }

  /** Call when the successor may have caught up, or the leader may have changed. */
  public void advance() {
    Attempt current = attempt;
    if (current == null) {
      return;
    }

    UUID successor = current.successor.folder();
    if (context.isLeader() && context.currentTerm() == current.term) {
      if (current.leader.matchIndex(successor) == context.raftLog().lastAppended()) {
        messenger.send(successor, new PeerMessage.TakeLead(current.term));
      }
    } else if (context.leader() != null) {
      attempt = null;
      publishStatus.run();
      if (JGroupsAddresses.folderId(context.leader()).equals(successor)) {
        current.done.complete(null);
      } else {
        fail(current);
      }
    }
  }

  public void tick() {
    advance();
    if (attempt != null && context.now() >= attempt.deadlineMillis) {
      fail(attempt);
    }
  }

  private void fail(Attempt failed) {
    attempt = null;
    failed.done.completeExceptionally(
        new OutcomeUnknownException(failed.successor.id() + " did not take over"));
  }
}
