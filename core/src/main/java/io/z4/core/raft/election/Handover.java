package io.z4.core.raft.election;

import static java.util.Objects.requireNonNull;

import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.OutcomeUnknownException;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.node.GuardedRaft;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.transport.PeerMessage;
import java.util.Comparator;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Passes leadership on: writes are refused, the successor catches up, and it calls an election. */
public final class Handover {
  private static final long TIMEOUT_MILLIS = 3000;

  private record Attempt(
      Member successor, long term, long deadlineMillis, CompletableFuture<@Nullable Void> done) {}

  private final GuardedRaft raft;
  private @Nullable Attempt attempt;

  public Handover(GuardedRaft raft) {
    this.raft = raft;
  }

  public boolean isUnderWay() {
    return attempt != null;
  }

  /** With no id, the reachable voter that is furthest along is chosen. */
  public void begin(
      GuardedLeader leader, @Nullable String id, CompletableFuture<@Nullable Void> done) {
    if (raft.self().id().equals(id)) {
      done.complete(null);
      return;
    }
    if (attempt != null) {
      throw new ChangeRefusedException("leadership is being handed over already");
    }
    Member successor =
        raft.membership().voters().stream()
            .filter(voter -> !voter.folder().equals(raft.self().folder()))
            .filter(
                voter ->
                    (id == null || voter.id().equals(id)) && leader.isReachable(voter.folder()))
            .max(
                Comparator.<Member>comparingLong(voter -> leader.matchIndex(voter.folder()))
                    .thenComparingLong(
                        voter -> requireNonNull(leader.progress(voter.folder())).heardMillis))
            .orElseThrow(
                () ->
                    new ChangeRefusedException(
                        id == null
                            ? "no other voting member is reachable"
                            : id + " is not a reachable voting member"));
    attempt = new Attempt(successor, raft.currentTerm(), raft.now() + TIMEOUT_MILLIS, done);
    advance();
  }

  /** Call when the successor may have caught up, or the leader may have changed. */
  public void advance() {
    Attempt current = attempt;
    if (current == null) {
      return;
    }
    GuardedLeader leader = raft.asLeader();
    UUID successor = current.successor.folder();
    if (leader != null && raft.currentTerm() == current.term) {
      if (leader.matchIndex(successor) == raft.lastAppended()) {
        raft.messenger().send(successor, new PeerMessage.TakeLead(current.term));
      }
    } else if (raft.leader() != null) {
      attempt = null;
      raft.statusPublisher().publish();
      if (JGroupsAddresses.folder(raft.leader()).equals(successor)) {
        current.done.complete(null);
      } else {
        fail(current);
      }
    }
  }

  public void tick() {
    advance();
    if (attempt != null && raft.now() >= attempt.deadlineMillis) {
      fail(attempt);
    }
  }

  private void fail(Attempt failed) {
    attempt = null;
    failed.done.completeExceptionally(
        new OutcomeUnknownException(failed.successor.id() + " did not take over"));
  }
}
