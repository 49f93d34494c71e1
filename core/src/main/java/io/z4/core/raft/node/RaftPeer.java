package io.z4.core.raft.node;

import io.z4.core.disk.FileWork;
import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.LeaderMustLeaveException;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.OutcomeUnknownException;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.JGroupsAddresses;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.folder.DataFolder;
import io.z4.core.raft.transport.Transport;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jgroups.Address;
import org.jgroups.JChannel;
import org.jgroups.logging.LogFactory;
import org.jgroups.protocols.TP;
import org.jspecify.annotations.Nullable;

/** One peer of a Raft cluster: the stack, and what can be asked of it. Thread-safe. */
public final class RaftPeer {
  /** Receives a peer's events on the peer's own threads, and must not block them. */
  public interface Listener {
    void statusChanged(PeerStatus status);

    /**
     * The peer has stopped for good, because a write, a sync or the state machine failed, or
     * because its data cannot be trusted.
     */
    void halted(Throwable cause);
  }

  static {
    LogFactory.setCustomLogFactory(new JGroupsLogFactory());
  }

  private final DataFolder folder;
  private final GuardedRaft raft;
  private final RaftComponents components;
  private final JChannel channel;

  /** Connects the stack. It does nothing until someone runs its turns; see {@link RaftThreads}. */
  public <T extends TP & Transport> RaftPeer(
      RaftSettings settings,
      DataFolder folder,
      RaftEnvironment environment,
      T transport,
      StateMachine machine,
      Listener listener)
      throws Exception {
    this.folder = folder;
    raft = new GuardedRaft(settings, folder, environment, transport, machine, listener);
    components = raft.components;
    Address address = JGroupsAddresses.of(folder.identity().folder());
    channel = new JChannel(transport, components.messenger, components.election, raft);
    channel.name(folder.peerId()).addAddressGenerator(() -> address);
    try {
      channel.connect("z4");
    } catch (Exception e) {
      channel.close();
      throw e;
    }
  }

  public PeerStatus status() {
    return components.statusPublisher.status();
  }

  /** Counts the Raft thread's turns. It stands still only while that thread is held up. */
  public long turns() {
    return raft.turns.get();
  }

  /**
   * Returns the latest term in which another leader has written to this peer, even if the Raft
   * thread has not read that yet.
   */
  public long latestLeaderTerm() {
    return components.messenger.latestLeaderTerm();
  }

  public long appliedIndex() {
    return components.applier.appliedIndex();
  }

  /** Returns the size of the log, as measured within the last second. */
  public long logBytes() {
    return components.checkpointer.logBytes();
  }

  /** Returns when the latest checkpoint of this run was made, in Unix milliseconds, or 0. */
  public long lastCheckpointMillis() {
    return components.checkpointer.lastWallMillis();
  }

  /** Returns when a scrub of this run last found all files sound, in Unix milliseconds, or 0. */
  public long lastScrubMillis() {
    return components.scrubber.lastWallMillis();
  }

  /** See {@link DataFolder#lastDamageMillis}. */
  public long lastDamageMillis() {
    return folder.lastDamageMillis();
  }

  /**
   * Appends an entry, if this peer still leads in {@code term}. The state machine learns of its
   * commit. The caller bounds how many entries are under way.
   *
   * @param ifNotStored runs, on the Raft thread, if the entry never reached the log
   */
  public void propose(long term, byte[] entry, Runnable ifNotStored) {
    var unused =
        raft.propose(term, entry)
            .whenComplete(
                (committed, failure) -> {
                  if (failure instanceof NotStoredException) {
                    ifNotStored.run();
                  }
                });
  }

  /** Runs work on the apply thread, between two entries. An exception halts the peer. */
  public void onApplyThread(Runnable work) {
    raft.onApplyThread(work::run);
  }

  /** The caller sets a time limit on the future. */
  public CompletableFuture<@Nullable Void> whenApplied(long index) {
    return components.applier.whenApplied(index);
  }

  /** If this peer leads, tells the followers the commit index now, not with the next heartbeat. */
  public void announceCommit() {
    raft.onRaftThread(
        () -> {
          if (components.leader != null) {
            components.leader.heartbeatAll();
          }
        });
  }

  /**
   * Makes this peer a cluster of one. Fails with {@link ChangeRefusedException} if it is in one.
   */
  public CompletableFuture<@Nullable Void> bootstrap() {
    return request(
        () -> {
          if (folder.identity().cluster() != null) {
            throw new ChangeRefusedException(folder.peerId() + " is in a cluster already");
          }
          raft.currentTerm(1);
          folder
              .log()
              .appendSoleMembership(raft.self(), raft.environment().program().highestVersion());
          raft.reloadIndexes();
          FileWork.run(() -> folder.joinCluster(raft.environment().randomId()));
          components.publishStatus();
          return CompletableFuture.completedFuture(null);
        });
  }

  /**
   * Completes once the peer votes. Like the other changes, it fails with {@link NotStoredException}
   * if this peer does not lead, {@link ChangeRefusedException} or {@link OutcomeUnknownException}.
   */
  public CompletableFuture<@Nullable Void> addMember(String id, Endpoint address) {
    return request(() -> ifLeader(components.changes).add(id, address));
  }

  /** For this peer's own id it fails with {@link LeaderMustLeaveException}. */
  public CompletableFuture<@Nullable Void> removeMember(String id) {
    return request(() -> ifLeader(components.changes).remove(id));
  }

  /**
   * Completes once the member leads. If {@code id} is null, the one that is furthest along is
   * chosen.
   */
  public CompletableFuture<@Nullable Void> handOver(@Nullable String id) {
    return request(() -> components.handover.begin(ifLeader(components.leader), id));
  }

  /** Completes once the cluster has the highest version that this peer knows. */
  public CompletableFuture<@Nullable Void> raiseVersion() {
    return request(() -> ifLeader(components.changes).raiseVersion());
  }

  /** Says that a member may be listening at an address. The peer finds out by itself. */
  public void lookAt(Endpoint address) {
    raft.onRaftThread(() -> components.addressFinder.lookAt(address));
  }

  public GuardedRaft raft() {
    return raft;
  }

  /** Call once no thread runs turns or background work any more. */
  void close() throws IOException {
    channel.close();
    try (folder) {
      if (!raft.failStop.hasHalted()) {
        folder.log().syncMark();
        folder.progress().save(folder.log().membership());
      }
    }
  }

  /** The components that exist only on a leader are null on any other peer. */
  private static <T> T ifLeader(@Nullable T component) {
    if (component == null) {
      throw new NotStoredException("the leader has changed");
    }
    return component;
  }

  private CompletableFuture<@Nullable Void> request(
      Supplier<CompletableFuture<@Nullable Void>> work) {
    CompletableFuture<@Nullable Void> done = new CompletableFuture<>();
    raft.onRaftThread(
        () -> {
          try {
            relay(work.get(), done);
          } catch (ChangeRefusedException | NotStoredException e) {
            done.completeExceptionally(e);
          }
        });
    return done;
  }

  private static void relay(
      CompletableFuture<@Nullable Void> from, CompletableFuture<@Nullable Void> to) {
    var unused =
        from.whenComplete(
            (nothing, failure) -> {
              if (failure == null) {
                to.complete(null);
              } else {
                to.completeExceptionally(failure);
              }
            });
  }
}
