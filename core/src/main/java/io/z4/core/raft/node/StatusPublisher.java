package io.z4.core.raft.node;

import static java.util.Objects.requireNonNull;

import io.z4.core.raft.apply.EntryApplier;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.raft.transport.PeerMessage.MemberProgress;
import io.z4.core.raft.transport.PeerMessenger;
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
final class StatusPublisher {
  private static final long REPORT_MILLIS = 500;
  private static final long WAIT_STEP_MILLIS = 250;

  /** A peer has caught up while it applies, within this time, what the leader has committed. */
  private static final long CATCH_UP_MILLIS = 5000;

  private final RaftContext context;
  private final PeerMessenger messenger;
  private final EntryApplier applier;
  private final RaftPeer.Listener listener;
  private List<MemberProgress> reported = List.of();
  private long reportedMillis;
  private boolean removed;
  private boolean caughtUp;

  /** The leader's commit index as last heard, or -1 without a leader. */
  private long leaderCommit = -1;

  private long seenCommit;
  private long commitMovedMillis;
  private long catchUpIndex = -1;
  private long catchUpStartMillis;
  private @Nullable Address publishedLeader;
  private volatile @Nullable PeerStatus status;

  StatusPublisher(
      RaftContext context,
      PeerMessenger messenger,
      EntryApplier applier,
      RaftPeer.Listener listener) {
    this.context = context;
    this.messenger = messenger;
    this.applier = applier;
    this.listener = listener;
  }

  /** Any thread may call it. */
  PeerStatus status() {
    return requireNonNull(status);
  }

  boolean isRemoved() {
    return removed;
  }

  void leaderCommitted(long index) {
    leaderCommit = index;
    removed = false;
  }

  void handle(UUID sender, PeerMessage message) {
    Address leader = context.leader();
    if (message instanceof PeerMessage.ProgressReport report
        && JGroupsAddresses.of(sender).equals(leader)) {
      reported = report.members();
    } else if (message instanceof PeerMessage.NotMember notice
        && notice.term() >= context.currentTerm()
        && !context.isLeader()) {
      // This is not stored, because a restarted peer asks for votes and is told again. A peer
      // whose first admission was broken off is told the same, but does not count as removed.
      removed =
          context.folder().identity().admitted()
              || context.membership().byFolder(context.self().folder()) != null;
      context.forgetLeader();
    }
  }

  /** Whether something has changed that cannot wait for the next tick. */
  boolean hasNews() {
    return !Objects.equals(publishedLeader, context.leader()) || status().version() != version();
  }

  private int version() {
    Membership committed = context.raftLog().committedMembership();
    // A founder's first entry may not be committed yet.
    Membership known = committed.voters().isEmpty() ? context.membership() : committed;
    return known.voters().isEmpty() ? 0 : known.version();
  }

  /** Call before {@link #publish}. {@code leading} is null unless this peer leads. */
  void updateProgress(@Nullable GuardedLeader leading) {
    publishedLeader = context.leader();
    SegmentedLog log = context.raftLog();
    if (leading == null
        || log.commitIndex() != seenCommit
        || log.commitIndex() >= log.syncedIndex()) {
      seenCommit = log.commitIndex();
      commitMovedMillis = context.now();
    }
    if (leading != null) {
      reportProgress(leading);
    } else if (publishedLeader == null) {
      reported = List.of();
      leaderCommit = -1;
    }
    updateCaughtUp();
  }

  void publish() {
    Membership membership = context.membership();
    boolean voter = membership.isVoter(context.self().folder()) && !removed;
    Member leader =
        publishedLeader == null
            ? null
            : messenger.findMember(JGroupsAddresses.folderId(publishedLeader));
    PeerStatus next =
        new PeerStatus(
            context.self(),
            context.folder().identity().cluster(),
            version(),
            context.currentTerm(),
            leader,
            context.folder().identity().admitted(),
            removed,
            (context.now() - commitMovedMillis) / WAIT_STEP_MILLIS * WAIT_STEP_MILLIS,
            voter && leader != null && caughtUp,
            removed ? List.of() : memberStatuses(membership));
    if (!next.equals(status)) {
      status = next;
      listener.statusChanged(next);
    }
  }

  private void reportProgress(GuardedLeader leading) {
    long commitIndex = context.raftLog().commitIndex();
    removed = false;
    leaderCommit = leading.isEstablished() ? commitIndex : -1;
    reported = new ArrayList<>();
    for (Member member : context.membership().all()) {
      long lag = Math.max(0, commitIndex - leading.matchIndex(member.folder()));
      reported.add(new MemberProgress(member.folder(), lag, leading.isReachable(member.folder())));
    }
    if (context.now() - reportedMillis >= REPORT_MILLIS) {
      reportedMillis = context.now();
      for (MemberProgress progress : reported) {
        if (progress.reachable() && !context.isSelf(progress.folder())) {
          messenger.send(progress.folder(), new PeerMessage.ProgressReport(reported));
        }
      }
    }
  }

  private void updateCaughtUp() {
    if (leaderCommit < 0 || catchUpIndex < 0) {
      caughtUp = false;
      restartCatchUp();
    }
    boolean inTime = context.now() - catchUpStartMillis <= CATCH_UP_MILLIS;
    if (catchUpIndex >= 0 && applier.appliedIndex() >= catchUpIndex) {
      caughtUp = inTime;
      restartCatchUp();
    } else if (!inTime) {
      caughtUp = false;
    }
  }

  private void restartCatchUp() {
    catchUpIndex = leaderCommit;
    catchUpStartMillis = context.now();
  }

  private List<PeerStatus.MemberStatus> memberStatuses(Membership membership) {
    List<PeerStatus.MemberStatus> members = new ArrayList<>();
    for (Member member : membership.all()) {
      UUID id = member.folder();
      boolean self = context.isSelf(id);
      MemberProgress progress =
          reported.stream()
              .filter(candidate -> candidate.folder().equals(id))
              .findAny()
              .orElse(
                  new MemberProgress(
                      id, 0, self || JGroupsAddresses.of(id).equals(publishedLeader)));
      members.add(
          new PeerStatus.MemberStatus(
              self ? context.self() : member,
              membership.isVoter(id),
              progress.lag(),
              progress.reachable(),
              messenger.programOf(id)));
    }
    members.sort(Comparator.comparing(member -> member.member().id()));
    return List.copyOf(members);
  }
}
