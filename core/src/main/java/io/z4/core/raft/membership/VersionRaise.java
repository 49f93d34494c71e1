package io.z4.core.raft.membership;

import static java.util.Objects.requireNonNull;

import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.cluster.Program;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.transport.PeerMessenger;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;

/**
 * Raises the cluster's version to the highest that the leader knows. Every member must first answer
 * a new probe from a program that knows that version, since an earlier answer proves nothing about
 * a peer that has just gone back.
 */
final class VersionRaise extends MemberChanges.Change {
  private static final long ANSWER_MILLIS = 3000;

  private final MemberChanges changes;
  private final RaftContext context;
  private final PeerMessenger messenger;
  private final GuardedLeader leader;
  private final int target;
  private final UUID nonce;
  private final Set<UUID> answered = new HashSet<>();
  private long raisedIndex;

  VersionRaise(
      MemberChanges changes, RaftContext context, PeerMessenger messenger, GuardedLeader leader) {
    super("", context.now());
    this.changes = changes;
    this.context = context;
    this.messenger = messenger;
    this.leader = leader;
    target = context.environment().program().highestVersion();
    nonce = context.environment().randomId();
    answered.add(context.self().folder());
  }

  @Override
  void identified(UUID asked, Member sender, boolean otherCluster) {
    if (asked.equals(nonce)
        && !otherCluster
        && context.membership().byFolder(sender.folder()) != null) {
      answered.add(sender.folder());
    }
  }

  @Override
  void advance() {
    Membership membership = context.membership();
    boolean timeIsUp = context.now() - startMillis > ANSWER_MILLIS;
    if (membership.version() >= target) {
      // Waiting for the followers lets a client use the new version through any of them at once.
      if (changes.isSettled() && (timeIsUp || membership.all().stream().allMatch(this::hasEntry))) {
        leader.heartbeatAll();
        changes.complete(this);
      }
      return;
    }
    List<Member> silent =
        membership.all().stream().filter(member -> !answered.contains(member.folder())).toList();
    if (!silent.isEmpty() && !timeIsUp) {
      silent.forEach(member -> messenger.probe(addressOf(member), nonce));
      return;
    }
    List<String> obstacles =
        membership.all().stream()
            .sorted(Comparator.comparing(Member::id))
            .flatMap(member -> obstacle(member).stream())
            .toList();
    if (!obstacles.isEmpty()) {
      throw new ChangeRefusedException(
          "the cluster stays at version %d, because %s"
              .formatted(membership.version(), String.join(", and ", obstacles)));
    } else if (changes.mayChange()) {
      changes.append(membership.withVersion(target));
      raisedIndex = context.raftLog().lastAppended();
    }
  }

  private Optional<String> obstacle(Member member) {
    Program program = messenger.programOf(member.folder());
    if (program == null || !answered.contains(member.folder())) {
      return Optional.of(member.id() + " does not answer");
    }
    return program.highestVersion() < target
        ? Optional.of(member.id() + " runs the older release " + program.release())
        : Optional.empty();
  }

  private boolean hasEntry(Member member) {
    return leader.matchIndex(member.folder()) >= raisedIndex;
  }

  private Endpoint addressOf(Member member) {
    return requireNonNull(messenger.findMember(member.folder())).address();
  }
}
