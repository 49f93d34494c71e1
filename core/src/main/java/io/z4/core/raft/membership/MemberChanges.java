package io.z4.core.raft.membership;

import static java.util.Objects.requireNonNull;

import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.Guard;
import io.z4.core.raft.OutcomeUnknownException;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.election.LeaderHandover;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.transport.PeerMessenger;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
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

  /** A peer that was refused is not readmitted by itself for this long, which spares the log. */
  private static final long PAUSE_MILLIS = 1000;

  /** A change in progress. It reports through {@link #done}. */
  abstract static class Change {
    final String id;
    final long startMillis;
    final CompletableFuture<@Nullable Void> done = new CompletableFuture<>();

    Change(String id, long startMillis) {
      this.id = id;
      this.startMillis = startMillis;
    }

    /** Takes the next step, if it can. Throws {@link ChangeRefusedException} to give up. */
    abstract void advance();

    /** See {@link MemberChanges#identified}. */
    void identified(UUID asked, Member sender, boolean otherCluster) {}
  }

  private final RaftContext context;
  private final PeerMessenger messenger;
  private final GuardedLeader leader;
  private final LeaderHandover handover;
  private final Runnable publishStatus;
  private final List<Change> underWay = new ArrayList<>();
  private final Map<String, Long> refusedMillis = new HashMap<>();

  public MemberChanges(
      RaftContext context,
      PeerMessenger messenger,
      GuardedLeader leader,
      LeaderHandover handover,
      Runnable publishStatus) {
    this.context = context;
    this.messenger = messenger;
    this.leader = leader;
    this.handover = handover;
    this.publishStatus = publishStatus;
  }

  public CompletableFuture<@Nullable Void> add(String id, Endpoint address) {
    Member member = context.membership().byId(id);
    boolean known =
        member != null
            && member.address().equals(address)
            && context.membership().isVoter(member.folder())
            && leader.isReachable(member.folder());
    if (known && isSettled()) {
      return CompletableFuture.completedFuture(null);
    }
    for (MemberAdmission admission : admissions()) {
      if (admission.id.equals(id) && admission.address.equals(address)) {
        return admission.done;
      }
    }
    return start(new MemberAdmission(this, context, messenger, leader, id, address));
  }

  public CompletableFuture<@Nullable Void> remove(String id) {
    return start(new MemberRemoval(this, context, messenger, id));
  }

  public CompletableFuture<@Nullable Void> raiseVersion() {
    return start(new VersionRaise(this, context, messenger, leader));
  }

  private CompletableFuture<@Nullable Void> start(Change change) {
    if (underWay.size() >= MAX_UNDER_WAY) {
      throw new ChangeRefusedException(MAX_UNDER_WAY + " membership changes are under way already");
    }
    underWay.add(change);
    return change.done;
  }

  /** Returns the folder ids of the peers that are catching up. */
  private List<UUID> candidates() {
    return admissions().stream().map(MemberAdmission::candidate).filter(Objects::nonNull).toList();
  }

  /** A peer that was written to under the folder id {@code asked} has said who it really is. */
  public void identified(UUID asked, Member sender, boolean otherCluster) {
    underWay.forEach(change -> change.identified(asked, sender, otherCluster));
    Member member = context.membership().byFolder(asked);
    if (member != null && member.id().equals(sender.id()) && !otherCluster) {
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
        refusedMillis.put(change.id, context.now());
      }
    }
    underWay.removeIf(change -> change.done.isDone());
    refusedMillis.values().removeIf(millis -> context.now() - millis >= PAUSE_MILLIS);
    for (Member member : context.membership().all()) {
      if (leader.isReachable(member.folder())) {
        reconcile(member, requireNonNull(messenger.findMember(member.folder())));
      }
    }
    leader.trackFollowers(context.membership(), candidates());
  }

  /** Goes on with a readmission that another leader began, and records a new name or port. */
  private void reconcile(Member recorded, Member actual) {
    Membership membership = context.membership();
    if (!membership.isVoter(recorded.folder())) {
      readmit(actual);
    } else if (!actual.equals(recorded)
        && mayChange()
        && (actual.id().equals(recorded.id()) || membership.byId(actual.id()) == null)) {
      append(membership.without(recorded.id()).withVoter(actual));
    }
  }

  private void readmit(Member peer) {
    boolean busy = underWay.stream().anyMatch(change -> change.id.equals(peer.id()));
    if (!busy && underWay.size() < MAX_UNDER_WAY && !refusedMillis.containsKey(peer.id())) {
      underWay.add(
          new MemberAdmission(this, context, messenger, leader, peer.id(), peer.address()));
    }
  }

  /** Stops the admission of a peer that is being removed, which would bring it back. */
  void cancelAdmission(String id) {
    for (MemberAdmission admission : admissions()) {
      if (admission.id.equals(id)) {
        admission.done.completeExceptionally(new ChangeRefusedException(id + " has been removed"));
      }
    }
  }

  /** Returns whether the latest membership is committed, and an entry of this term is too. */
  boolean isSettled() {
    return leader.isEstablished() && context.raftLog().isMembershipCommitted();
  }

  boolean mayChange() {
    return (isSettled() || !context.guards(Guard.ONE_CHANGE_AT_A_TIME)) && !handover.isUnderWay();
  }

  /**
   * Returns whether a majority of {@code next} has answered since {@code sinceMillis}. Older
   * answers prove nothing about a peer that has just died. Throws once the others have had time to
   * answer.
   */
  boolean keepsMajority(Membership next, long sinceMillis) {
    if (next.hasMajority(folder -> leader.heardAfter(folder, sinceMillis))) {
      return true;
    }
    if (context.now() - sinceMillis > GuardedLeader.SILENCE_MILLIS) {
      throw new ChangeRefusedException(
          "the change would leave no reachable majority; bring back or remove the silent members");
    }
    return false;
  }

  /** The status is published first, so that whoever asked for the change finds it there. */
  void complete(Change change) {
    publishStatus.run();
    change.done.complete(null);
  }

  void append(Membership next) {
    if (next.version() > context.membership().version()) {
      LOG.info("Raising the cluster's version to {}", next.version());
    } else {
      LOG.info("The voters are now {}", next.voters().stream().map(Member::id).toList());
    }
    // The followers change first, so that a removed peer is not sent the entry; see MemberRemoval.
    leader.trackFollowers(next, candidates());
    context.appendInternal(next.encode());
  }

  /** Call when leadership ends. */
  public void abandon() {
    var lost = new OutcomeUnknownException("the leader changed during the change; ask again");
    underWay.forEach(change -> change.done.completeExceptionally(lost));
  }

  private List<MemberAdmission> admissions() {
    return underWay.stream()
        .filter(change -> change instanceof MemberAdmission && !change.done.isDone())
        .map(MemberAdmission.class::cast)
        .toList();
  }
}
