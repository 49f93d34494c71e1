package io.z4.core.raft.membership;

import static java.util.Objects.requireNonNull;

import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.Guard;
import io.z4.core.raft.OutcomeUnknownException;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.node.GuardedRaft;
import io.z4.core.raft.replication.GuardedLeader;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The leader's changes to the membership. Several may be under way, but the log takes one at a
 * time: each waits until the one before, and an entry of this term, have committed.
 */
public final class MemberChanges {
  private static final Logger LOG = LoggerFactory.getLogger(MemberChanges.class);
  private static final int MAX_UNDER_WAY = 16;

  /** A change in progress. It reports through {@link #done}. */
  abstract static class Change {
    final CompletableFuture<@Nullable Void> done = new CompletableFuture<>();

    /** Takes the next step, if it can. Throws {@link ChangeRefusedException} to give up. */
    abstract void advance();
  }

  private final GuardedRaft raft;
  private final GuardedLeader leader;
  private final RaftEnvironment environment;
  private final List<Change> underWay = new ArrayList<>();

  public MemberChanges(GuardedRaft raft, GuardedLeader leader, RaftEnvironment environment) {
    this.raft = raft;
    this.leader = leader;
    this.environment = environment;
  }

  public CompletableFuture<@Nullable Void> add(String id, Endpoint address) {
    Member member = raft.membership().byId(id);
    boolean known =
        member != null
            && member.address().equals(address)
            && raft.membership().isVoter(member.folder())
            && leader.isReachable(member.folder());
    if (known && isSettled()) {
      return CompletableFuture.completedFuture(null);
    }
    for (Admission admission : admissions()) {
      if (admission.id.equals(id) && admission.address.equals(address)) {
        return admission.done;
      }
    }
    return start(new Admission(raft, leader, environment, id, address));
  }

  public CompletableFuture<@Nullable Void> remove(String id) {
    return start(new Removal(raft, leader, id));
  }

  private CompletableFuture<@Nullable Void> start(Change change) {
    if (underWay.size() >= MAX_UNDER_WAY) {
      throw new ChangeRefusedException(MAX_UNDER_WAY + " membership changes are under way already");
    }
    underWay.add(change);
    return change.done;
  }

  /** The folder ids of the peers that are catching up. */
  public List<UUID> candidates() {
    return admissions().stream().map(Admission::candidate).filter(Objects::nonNull).toList();
  }

  /** A peer that was written to under the folder id {@code asked} has said who it really is. */
  public void identified(UUID asked, Member sender, @Nullable UUID cluster) {
    admissions().forEach(admission -> admission.identified(asked, sender, cluster));
    Member member = raft.membership().byFolder(asked);
    boolean foreign = cluster != null && !cluster.equals(raft.statusPublisher().cluster());
    if (member != null && member.id().equals(sender.id()) && !foreign) {
      readmit(sender);
    }
  }

  public void advance() {
    for (Change change : List.copyOf(underWay)) {
      try {
        change.advance();
      } catch (ChangeRefusedException e) {
        LOG.warn("A membership change was refused: {}", e.getMessage());
        change.done.completeExceptionally(e);
      }
    }
    underWay.removeIf(change -> change.done.isDone());
    for (Member member : raft.membership().all()) {
      if (leader.isReachable(member.folder())) {
        reconcile(member, requireNonNull(raft.messenger().describe(member.folder())));
      }
    }
    leader.trackFollowers(raft.membership());
  }

  /** Goes on with a readmission that another leader began, and records a new name or port. */
  private void reconcile(Member recorded, Member actual) {
    Membership membership = raft.membership();
    if (!membership.isVoter(recorded.folder())) {
      readmit(actual);
    } else if (!actual.equals(recorded)
        && mayChange()
        && (actual.id().equals(recorded.id()) || membership.byId(actual.id()) == null)) {
      append(membership.without(recorded.id()).withVoter(actual));
    }
  }

  private void readmit(Member peer) {
    boolean busy =
        underWay.stream()
            .anyMatch(
                change ->
                    change instanceof Admission admission
                        ? admission.id.equals(peer.id())
                        : ((Removal) change).id.equals(peer.id()));
    if (!busy && underWay.size() < MAX_UNDER_WAY) {
      underWay.add(new Admission(raft, leader, environment, peer.id(), peer.address()));
    }
  }

  /** Stops the admission of a peer that is being removed, which would bring it back. */
  void cancelAdmission(String id) {
    for (Admission admission : admissions()) {
      if (admission.id.equals(id)) {
        admission.done.completeExceptionally(new ChangeRefusedException(id + " has been removed"));
      }
    }
  }

  /** Whether the latest membership is committed, and no earlier leader's can still overturn it. */
  boolean isSettled() {
    return leader.isEstablished() && raft.raftLog().isMembershipCommitted();
  }

  boolean mayChange() {
    return (isSettled() || !environment.guards(Guard.ONE_CHANGE_AT_A_TIME))
        && !raft.handover().isUnderWay();
  }

  void append(Membership next) {
    LOG.info("The voters are now {}", next.voters().stream().map(Member::id).toList());
    // First, so that a removed peer is not sent the entry; see Removal.
    leader.trackFollowers(next);
    var unused = raft.appendInternal(next.encode());
  }

  /** Call when leadership ends. */
  public void abandon() {
    var lost = new OutcomeUnknownException("the leader changed during the change; ask again");
    underWay.forEach(change -> change.done.completeExceptionally(lost));
  }

  private List<Admission> admissions() {
    return underWay.stream()
        .filter(change -> change instanceof Admission && !change.done.isDone())
        .map(Admission.class::cast)
        .toList();
  }
}
