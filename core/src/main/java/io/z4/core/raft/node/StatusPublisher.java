package io.z4.core.raft.node;

import static java.util.Objects.requireNonNull;

import io.z4.core.disk.FileWork;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.folder.DataFolder;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.transport.PeerMessage;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import org.jgroups.Address;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the {@link PeerStatus} that other threads see, and passes the leader's view to followers.
 */
public final class StatusPublisher {
  private static final long REPORT_MILLIS = 500;

  /** A peer has caught up while it applies, within this time, what the leader has committed. */
  private static final long CATCH_UP_MILLIS = 5000;

  private final GuardedRaft raft;
  private final DataFolder folder;
  private final RaftPeer.Listener listener;
  private List<PeerMessage.MemberProgress> reported = List.of();
  private long reportedMillis;
  private boolean removed;
  private boolean caughtUp;

  /** The leader's commit index as last heard; negative without a leader. */
  private long leaderCommit = -1;

  private long goalIndex = -1;
  private long goalMillis;
  private @Nullable Address publishedLeader;
  private volatile @Nullable PeerStatus status;

  StatusPublisher(GuardedRaft raft, DataFolder folder, RaftPeer.Listener listener) {
    this.raft = raft;
    this.folder = folder;
    this.listener = listener;
  }

  /** Any thread may call it. */
  PeerStatus status() {
    return requireNonNull(status);
  }

  public @Nullable UUID cluster() {
    return folder.identity().cluster();
  }

  public void leaderCommitted(long index) {
    leaderCommit = index;
    removed = false;
  }

  void handle(UUID sender, PeerMessage message) {
    Address leader = raft.leader();
    if (message instanceof PeerMessage.ProgressReport report
        && JGroupsAddresses.of(sender).equals(leader)) {
      reported = report.members();
    } else if (message instanceof PeerMessage.NotMember notice
        && notice.term() >= raft.currentTerm()
        && !raft.isLeader()) {
      // Not stored: after a restart the peer asks for votes, and is told again. One whose first
      // admission was broken off hears this too, and has not been removed.
      removed =
          folder.identity().admitted() || raft.membership().byFolder(raft.self().folder()) != null;
      raft.setLeaderAndTerm(null);
    }
  }

  /** Call at the end of each turn. A new leader is published at once, the rest at each tick. */
  void update(boolean ticked) {
    if (ticked || !Objects.equals(publishedLeader, raft.leader())) {
      publish();
    }
  }

  public void publish() {
    publishedLeader = raft.leader();
    GuardedLeader leading = raft.asLeader();
    Membership membership = raft.membership();
    if (leading != null) {
      survey(leading, membership);
    } else if (publishedLeader == null) {
      reported = List.of();
      leaderCommit = -1;
    }
    updateCaughtUp();
    boolean voter = membership.isVoter(raft.self().folder()) && !removed;
    if (!membership.voters().isEmpty() && raft.raftLog().isMembershipCommitted()) {
      FileWork.run(() -> folder.recordMembership(voter, voter && membership.all().size() == 1));
    }
    Member leader =
        publishedLeader == null
            ? null
            : raft.messenger().describe(JGroupsAddresses.folder(publishedLeader));
    PeerStatus next =
        new PeerStatus(
            raft.self(),
            cluster(),
            raft.currentTerm(),
            leader,
            folder.identity().admitted(),
            removed,
            voter && leader != null && caughtUp,
            removed ? List.of() : describe(membership));
    if (!next.equals(status)) {
      status = next;
      listener.statusChanged(next);
    }
  }

  private void survey(GuardedLeader leading, Membership membership) {
    removed = false;
    leaderCommit = leading.isEstablished() ? raft.commitIndex() : -1;
    reported = new ArrayList<>();
    for (Member member : membership.all()) {
      long lag = Math.max(0, raft.commitIndex() - leading.matchIndex(member.folder()));
      reported.add(
          new PeerMessage.MemberProgress(
              member.folder(), lag, leading.isReachable(member.folder())));
    }
    if (raft.now() - reportedMillis >= REPORT_MILLIS) {
      reportedMillis = raft.now();
      for (PeerMessage.MemberProgress progress : reported) {
        if (progress.reachable() && !progress.folder().equals(raft.self().folder())) {
          raft.messenger().send(progress.folder(), new PeerMessage.ProgressReport(reported));
        }
      }
    }
  }

  private void updateCaughtUp() {
    if (leaderCommit < 0 || goalIndex < 0) {
      caughtUp = false;
      setGoal();
    }
    boolean inTime = raft.now() - goalMillis <= CATCH_UP_MILLIS;
    if (goalIndex >= 0 && raft.applier().appliedIndex() >= goalIndex) {
      caughtUp = inTime;
      setGoal();
    } else if (!inTime) {
      caughtUp = false;
    }
  }

  private void setGoal() {
    goalIndex = leaderCommit;
    goalMillis = raft.now();
  }

  private List<PeerStatus.MemberStatus> describe(Membership membership) {
    List<PeerStatus.MemberStatus> members = new ArrayList<>();
    for (Member member : membership.all()) {
      UUID id = member.folder();
      boolean self = id.equals(raft.self().folder());
      PeerMessage.MemberProgress progress =
          reported.stream()
              .filter(candidate -> candidate.folder().equals(id))
              .findAny()
              .orElse(
                  new PeerMessage.MemberProgress(
                      id, 0, self || JGroupsAddresses.of(id).equals(publishedLeader)));
      members.add(
          new PeerStatus.MemberStatus(
              self ? raft.self() : member,
              membership.isVoter(id),
              progress.lag(),
              progress.reachable()));
    }
    members.sort(Comparator.comparing(member -> member.member().id()));
    return List.copyOf(members);
  }
}
