package io.z4.core.raft.replication;

import io.z4.core.raft.Guard;
import io.z4.core.raft.checkpoint.TermHistory;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.snapshot.Checkpointer;
import io.z4.core.raft.snapshot.SnapshotSender;
import io.z4.core.raft.transport.History;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.raft.transport.PeerMessenger;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import org.jgroups.Address;
import org.jgroups.ObjectMessage;
import org.jgroups.protocols.raft.AppendEntriesRequest;
import org.jgroups.protocols.raft.AppendResult;
import org.jgroups.protocols.raft.Leader;
import org.jgroups.protocols.raft.LogEntries;
import org.jgroups.protocols.raft.LogEntry;
import org.jgroups.protocols.raft.RAFT;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The leader of the Raft paper, for one term. */
public final class GuardedLeader extends Leader implements Checkpointer.FollowerNeeds {
  public static final long HEARTBEAT_MILLIS = 100;

  /** A follower that has been silent for longer counts as unreachable. */
  public static final long SILENCE_MILLIS = 2000;

  private static final Logger LOG = LoggerFactory.getLogger(GuardedLeader.class);

  private static final int MAX_MESSAGE_ENTRIES = 1024;

  /** What the members have reached is sent again after this long, for a follower that missed it. */
  private static final long RESHARE_MILLIS = 1000;

  private final RaftContext context;
  private final SegmentedLog log;
  private final PeerMessenger messenger;
  private final SnapshotSender snapshots;
  private final Runnable onAnswer;
  private final Map<UUID, FollowerProgress> followers = new LinkedHashMap<>();
  private List<PeerMessage.MemberIndex> shared = List.of();
  private long sharedMillis;

  /** {@code onAnswer} runs after each answer from a follower. */
  public <R extends RAFT & RaftContext> GuardedLeader(
      R raft, PeerMessenger messenger, SnapshotSender snapshots, Runnable onAnswer) {
    super(raft);
    context = raft;
    log = context.raftLog();
    this.messenger = messenger;
    this.snapshots = snapshots;
    this.onAnswer = onAnswer;
  }

  /** Call once the election has made this peer the leader. */
  public void begin() {
    LOG.info("Leading in term {}", context.currentTerm());
    trackFollowers(context.membership(), List.of());
    // The voters have just answered in the election, so entries go out without a probe first.
    followers.values().forEach(follower -> follower.probing = false);
    context.appendInternal(new byte[0]);
  }

  /** Returns whether an entry of this term has committed, and with it all earlier entries. */
  public boolean isEstablished() {
    return log.termAt(log.commitIndex()) == context.currentTerm();
  }

  public @Nullable FollowerProgress progress(UUID folder) {
    return followers.get(folder);
  }

  /** Returns whether the peer is this one, or has answered after the given time. */
  public boolean heardAfter(UUID folder, long millis) {
    FollowerProgress follower = followers.get(folder);
    return context.isSelf(folder)
        || (follower != null && follower.heardMillis > Math.max(-1, millis));
  }

  public boolean isReachable(UUID folder) {
    return heardAfter(folder, context.now() - SILENCE_MILLIS);
  }

  public long matchIndex(UUID folder) {
    FollowerProgress follower = followers.get(folder);
    return context.isSelf(folder) ? log.syncedIndex() : follower == null ? 0 : follower.matchIndex;
  }

  @Override
  public long lowestMatchIndex() {
    return followers.values().stream().mapToLong(f -> f.matchIndex).min().orElse(Long.MAX_VALUE);
  }

  @Override
  public Set<Path> checkpointsBeingFetched() {
    return snapshots.foldersInUse();
  }

  /** Replicates from now on to the members, and to the candidates that are catching up. */
  public void trackFollowers(Membership membership, List<UUID> candidates) {
    Set<UUID> wanted = new LinkedHashSet<>(candidates);
    membership.all().forEach(member -> wanted.add(member.folder()));
    wanted.remove(context.self().folder());
    followers.keySet().retainAll(wanted);
    for (UUID folder : wanted) {
      followers.computeIfAbsent(
          folder, f -> new FollowerProgress(f, log.lastAppended() + 1, context.now()));
    }
  }

  /** Returns whether this peer has stepped down. */
  public boolean stepDownWithoutMajority() {
    if (context.guards(Guard.STEP_DOWN_WITHOUT_MAJORITY) && !hearsMajority()) {
      LOG.warn("Stepping down: no majority has answered for {} ms", SILENCE_MILLIS);
      context.forgetLeader();
      return true;
    }
    return false;
  }

  public void tick() {
    snapshots.forgetAllBut(followers.keySet());
    for (FollowerProgress follower : followers.values()) {
      if (context.now() - follower.sentMillis >= HEARTBEAT_MILLIS) {
        heartbeat(follower);
      }
    }
    shareProgress();
  }

  /** Lets each follower notice an older copy of any member's data folder. */
  private void shareProgress() {
    List<PeerMessage.MemberIndex> reached = new ArrayList<>();
    for (Member member : context.membership().all()) {
      reached.add(new PeerMessage.MemberIndex(member.folder(), reachedBy(member.folder())));
    }
    long pauseMillis = reached.equals(shared) ? RESHARE_MILLIS : HEARTBEAT_MILLIS;
    if (context.now() - sharedMillis >= pauseMillis) {
      shared = reached;
      sharedMillis = context.now();
      followers.keySet().stream()
          .filter(this::isReachable)
          .forEach(follower -> messenger.send(follower, new PeerMessage.Reached(reached)));
    }
  }

  private long reachedBy(UUID folder) {
    return context.isSelf(folder) ? keptBy(folder) : context.folder().progress().of(folder);
  }

  /** Returns the last entry that a peer has synced and that no later leader can replace. */
  private long keptBy(UUID folder) {
    return Math.min(matchIndex(folder), log.commitIndex());
  }

  private boolean hearsMajority() {
    return context
        .membership()
        .hasMajority(
            folder -> {
              FollowerProgress follower = followers.get(folder);
              return follower == null || follower.silentMillis(context.now()) < SILENCE_MILLIS;
            });
  }

  /** Tells every follower the commit index now, and has it answer. */
  public void heartbeatAll() {
    followers.values().forEach(this::heartbeat);
  }

  /** An empty append follows the last one sent, so its rejection reveals what was lost. */
  private void heartbeat(FollowerProgress follower) {
    if (needsSnapshot(follower)) {
      follower.probing = true;
      // A probe at the log's first index finds out whether the follower still needs the snapshot.
      send(follower, log.firstAppended(), new LogEntries());
      if (isReachable(follower.folder)) {
        snapshots.offer(follower.folder);
      }
    } else {
      send(follower, follower.nextIndex - 1, new LogEntries());
    }
  }

  /** Sends entries that are about to be appended after {@code previousIndex}. */
  public void replicate(long previousIndex, LogEntries entries) {
    for (FollowerProgress follower : followers.values()) {
      if (follower.nextIndex == previousIndex + 1
          && follower.hasRoom(context.environment().bufferBytes())) {
        send(follower, previousIndex, entries);
      }
    }
  }

  @Override
  public void handleAppendEntriesResponse(Address sender, long term, AppendResult result) {
    FollowerProgress follower = followers.get(JGroupsAddresses.folderId(sender));
    if (follower == null) {
      return;
    }
    if (result.commitIndex() > log.lastAppended()) {
      messenger.send(follower.folder, new PeerMessage.Conflict());
      return;
    }
    follower.heardMillis = context.now();
    if (result.success()) {
      follower.matched(result.index());
      advanceCommit();
      catchUp(follower);
    } else if (follower.rejected(result.index())) {
      heartbeat(follower);
    }
    onAnswer.run();
  }

  private void catchUp(FollowerProgress follower) {
    if (needsSnapshot(follower)
        || !(context.guards(Guard.CATCH_UP_FROM_RESPONSES) || context.isIdle())) {
      return;
    }
    snapshots.forget(follower.folder);
    while (follower.nextIndex <= log.lastAppended()
        && follower.hasRoom(context.environment().bufferBytes())) {
      LogEntries entries = new LogEntries();
      long bytes = 0;
      for (long index = follower.nextIndex;
          index <= log.lastAppended()
              && bytes < context.environment().messageBytes()
              && entries.size() < MAX_MESSAGE_ENTRIES;
          index++) {
        LogEntry entry = log.entry(index);
        entries.add(entry);
        bytes += entry.length();
      }
      send(follower, follower.nextIndex - 1, entries);
    }
  }

  /** Counts copies only of an entry of this term; earlier entries commit with it. */
  public void advanceCommit() {
    Membership membership = context.membership();
    long[] matches = new long[membership.voters().size()];
    Arrays.setAll(matches, i -> matchIndex(membership.voters().get(i).folder()));
    Arrays.sort(matches);
    long index = matches[matches.length - membership.majority()];
    if (index > log.commitIndex()
        && (log.termAt(index) == context.currentTerm()
            || !context.guards(Guard.COMMIT_THROUGH_OWN_TERM))) {
      context.commit(index);
    }
    followers.keySet().forEach(folder -> context.folder().progress().raise(folder, keptBy(folder)));
  }

  public void handle(UUID sender, PeerMessage message) {
    if (followers.containsKey(sender)) {
      snapshots.handle(sender, message);
    } else if (isEstablished() && log.isMembershipCommitted()) {
      messenger.send(sender, new PeerMessage.NotMember(context.currentTerm()));
    }
  }

  private boolean needsSnapshot(FollowerProgress follower) {
    return follower.nextIndex <= log.firstAppended();
  }

  private void send(FollowerProgress follower, long previousIndex, LogEntries entries) {
    long term = context.currentTerm();
    AppendEntriesRequest header =
        new AppendEntriesRequest(
            raft.getAddress(),
            term,
            previousIndex,
            log.termAt(previousIndex),
            term,
            log.commitIndex());
    messenger.send(
        new ObjectMessage(JGroupsAddresses.of(follower.folder), entries)
            .putHeader(raft.getId(), header),
        uncheckedHistory(follower, previousIndex, entries));
    follower.sent(entries.size(), entries.totalSize());
    follower.sentMillis = context.now();
  }

  /** Returns null once the follower has acknowledged all that the history would tell it. */
  private @Nullable History uncheckedHistory(
      FollowerProgress follower, long previousIndex, LogEntries entries) {
    History known = messenger.historyFor(follower.folder);
    // New entries are sent before they are in this peer's own log.
    TermHistory terms =
        previousIndex == log.lastAppended() ? known.terms().plus(entries) : known.terms();
    long reached = known.recipientReached();
    return follower.matchIndex < Math.max(reached, terms.lastLandmark())
        ? new History(terms, reached)
        : null;
  }
}
