package io.z4.core.raft.node;

import static java.util.Objects.requireNonNull;

import io.z4.core.disk.FileWork;
import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.apply.EntryApplier;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.election.GuardedElection;
import io.z4.core.raft.election.LeaderHandover;
import io.z4.core.raft.membership.AddressFinder;
import io.z4.core.raft.membership.MemberChanges;
import io.z4.core.raft.membership.ProgramSurvey;
import io.z4.core.raft.replication.GuardedFollower;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.replication.HistoryCheck;
import io.z4.core.raft.scrub.Scrubber;
import io.z4.core.raft.snapshot.Checkpointer;
import io.z4.core.raft.snapshot.SnapshotReceiver;
import io.z4.core.raft.snapshot.SnapshotSender;
import io.z4.core.raft.transport.Frame;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.raft.transport.PeerMessenger;
import io.z4.core.raft.transport.Transport;
import java.util.UUID;
import org.jgroups.Message;
import org.jspecify.annotations.Nullable;

/** Builds the components of one peer, and passes each message and tick to those it concerns. */
final class RaftComponents implements PeerMessenger.Receiver {
  private static final int MAX_WAITING_MESSAGES = 4096;

  final PeerMessenger messenger;
  final GuardedElection election;
  final EntryApplier applier;
  final Checkpointer checkpointer;
  final Scrubber scrubber;
  final LeaderHandover handover;
  final StatusPublisher statusPublisher;
  final GuardedFollower follower;
  final AddressFinder addressFinder;
  private final GuardedRaft raft;
  private final HistoryCheck historyCheck;
  private final SnapshotReceiver snapshots;
  private final ProgramSurvey programSurvey;

  // These two are null unless this peer leads.
  @Nullable GuardedLeader leader;
  @Nullable MemberChanges changes;

  RaftComponents(
      GuardedRaft raft,
      Transport transport,
      StateMachine machine,
      RaftSettings settings,
      RaftPeer.Listener listener) {
    this.raft = raft;
    messenger = new PeerMessenger(raft, transport, this);
    election = new GuardedElection(raft, messenger, () -> requireNonNull(leader).begin());
    applier = new EntryApplier(raft, machine);
    checkpointer = new Checkpointer(raft, applier, () -> leader, settings.checkpointBytes());
    scrubber = new Scrubber(raft, machine, checkpointer, settings.scrub());
    snapshots = new SnapshotReceiver(raft, messenger, checkpointer, applier);
    programSurvey = new ProgramSurvey(raft, messenger);
    addressFinder = new AddressFinder(raft, messenger);
    historyCheck = new HistoryCheck(raft, messenger);
    handover = new LeaderHandover(raft, messenger, this::publishStatus);
    statusPublisher = new StatusPublisher(raft, messenger, applier, listener);
    follower =
        new GuardedFollower(
            raft, snapshots, historyCheck, election::heardFrom, statusPublisher::leaderCommitted);
  }

  void start() {
    var checkpoints = raft.folder().checkpoints();
    applier.restore(checkpoints.latest(), checkpoints.latestFolder());
    election.postponeCampaign();
    publishStatus();
  }

  /** Builds the components that last for one term as the leader. */
  GuardedLeader beginLeading() {
    var role =
        new GuardedLeader(raft, messenger, new SnapshotSender(raft, messenger), handover::advance);
    changes = new MemberChanges(raft, messenger, role, handover, this::publishStatus);
    leader = role;
    return role;
  }

  void endLeading() {
    GuardedLeader role = requireNonNull(leader);
    leader = null;
    requireNonNull(changes).abandon();
    changes = null;
    role.destroy();
    applier.leadershipEnded();
  }

  void tick() {
    election.tick();
    GuardedLeader role = leader;
    if (role != null && !role.stepDownWithoutMajority()) {
      requireNonNull(changes).advance();
      role.tick();
    }
    handover.tick();
    snapshots.tick();
    checkpointer.tick();
    raft.folder().progress().save(raft.membership());
    scrubber.tick();
    if (!statusPublisher.isRemoved()) {
      programSurvey.tick();
    }
  }

  /** Brings the identity file up to date and then publishes the status, which reports from it. */
  void publishStatus() {
    statusPublisher.updateProgress(leader);
    FileWork.run(() -> raft.folder().recordCommittedMembership(statusPublisher.isRemoved()));
    statusPublisher.publish();
  }

  @Override
  public void postUnlessBusy(Runnable work) {
    if (raft.processingQueueSize() < MAX_WAITING_MESSAGES) {
      raft.onRaftThread(work);
    }
  }

  @Override
  public boolean admits(Frame frame) {
    return historyCheck.admits(frame);
  }

  @Override
  public void received(UUID sender, PeerMessage message) {
    if (leader != null) {
      leader.handle(sender, message);
    }
    election.handle(sender, message);
    statusPublisher.handle(sender, message);
    addressFinder.handle(sender, message);
    if (message instanceof PeerMessage.Chunk chunk) {
      snapshots.received(chunk);
    } else if (message instanceof PeerMessage.Reached reached) {
      follower.remember(sender, reached);
    }
  }

  @Override
  public void identified(UUID asked, Member sender, boolean otherCluster) {
    if (changes != null) {
      changes.identified(asked, sender, otherCluster);
    }
  }

  @Override
  public void refused(Endpoint address) {
    election.refused(address);
  }

  @Override
  public void replicate(Message append) {
    requireNonNull(leader).replicate(raft.lastAppended(), append.getObject());
  }
}
