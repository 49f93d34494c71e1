package io.z4.core.raft.node;

import static java.util.Objects.requireNonNull;

import io.z4.core.disk.FileWork;
import io.z4.core.raft.Guard;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.election.GuardedElection;
import io.z4.core.raft.election.Handover;
import io.z4.core.raft.folder.DataFolder;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.replication.EntryApplier;
import io.z4.core.raft.replication.GuardedFollower;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.snapshot.Checkpointer;
import io.z4.core.raft.snapshot.SnapshotReceiver;
import io.z4.core.raft.transport.Frame;
import io.z4.core.raft.transport.PeerMessage;
import io.z4.core.raft.transport.PeerMessenger;
import io.z4.core.raft.transport.Transport;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.jgroups.Address;
import org.jgroups.EmptyMessage;
import org.jgroups.Message;
import org.jgroups.protocols.raft.AppendEntriesResponse;
import org.jgroups.protocols.raft.AppendResult;
import org.jgroups.protocols.raft.RAFT;
import org.jgroups.protocols.raft.RaftHeader;
import org.jgroups.protocols.raft.RaftImpl;
import org.jgroups.protocols.raft.Role;
import org.jgroups.raft.util.RequestTable;
import org.jspecify.annotations.Nullable;

/**
 * jgroups-raft's protocol, with all of its state on one thread and the roles of the Raft paper.
 *
 * <p>The thread works in turns. A turn handles the messages that have gathered, then lets the
 * library batch the writes, then syncs the log once, and only then answers and commits.
 */
public final class GuardedRaft extends RAFT {
  public static final long TICK_MILLIS = 50;

  /** A longer pause of this process counts as this much: it says nothing about the other peers. */
  private static final long MAX_STEP_MILLIS = 250;

  private static final int MAX_WAITING_MESSAGES = 4096;
  private static final long IDLE_MILLIS = 1000;

  private final Member self;
  private final DataFolder folder;
  private final SegmentedLog raftLog;
  private final RaftEnvironment environment;
  private final FailStop failStop;
  private final PeerMessenger messenger;
  private final GuardedElection election;
  private final EntryApplier applier;
  private final Checkpointer checkpointer;
  private final SnapshotReceiver snapshots;
  private final Handover handover;
  private final StatusPublisher statusPublisher;
  private long clockMillis;
  private long now;
  private long tickedMillis;
  private long writtenMillis;

  /** Work for the Raft thread. */
  private static final class Posted extends Request {
    final Runnable work;

    Posted(Runnable work) {
      this.work = work;
    }
  }

  /** An entry that only the leader of {@code term} may append. */
  private static final class Write extends DownRequest {
    final long term;
    final CompletableFuture<byte[]> committed;

    Write(long term, byte[] command, boolean internal, CompletableFuture<byte[]> committed) {
      super(committed, command, 0, command.length, internal, null, false);
      this.term = term;
      this.committed = committed;
    }
  }

  // The parts keep the reference and use it only once the stack has started.
  @SuppressWarnings("NullAway")
  GuardedRaft(
      RaftSettings settings,
      DataFolder folder,
      RaftEnvironment environment,
      Transport transport,
      StateMachine machine,
      RaftPeer.Listener listener) {
    this.folder = folder;
    this.environment = environment;
    self = settings.describe(folder.peerId(), folder.identity().folder());
    raftLog = folder.log();
    failStop = new FailStop(folder, environment, listener::halted);
    messenger = new PeerMessenger(this, transport, folder, environment);
    election = new GuardedElection(this, environment);
    applier = new EntryApplier(this, machine, environment);
    checkpointer =
        new Checkpointer(this, environment, folder.checkpoints(), settings.checkpointBytes());
    snapshots = new SnapshotReceiver(this, environment, folder.checkpoints());
    handover = new Handover(this);
    statusPublisher = new StatusPublisher(this, folder, listener);
    setId(Frame.RAFT_PROTOCOL);
    raft_id = self.id();
    log_impl = raftLog;
    processing_queue = new LinkedBlockingQueue<>();
    impl = new GuardedFollower(this, environment);
  }

  /** The library's version adds an address generator and a thread, and neither is wanted. */
  @Override
  public void init() {}

  @Override
  public void start() {
    clockMillis = environment.clockMillis().getAsLong();
    raft_state.reload();
    reloadIndexes();
    applier.restore(folder.checkpoints().latest().index(), folder.checkpoints().latestFolder());
    election.postponeCampaign();
    statusPublisher.publish();
  }

  /** The library's version interrupts its thread, which would close the log's files under it. */
  @Override
  public void stop() {}

  public Member self() {
    return self;
  }

  public SegmentedLog raftLog() {
    return raftLog;
  }

  public Membership membership() {
    return raftLog.membership();
  }

  public PeerMessenger messenger() {
    return messenger;
  }

  public GuardedElection election() {
    return election;
  }

  public EntryApplier applier() {
    return applier;
  }

  public Checkpointer checkpointer() {
    return checkpointer;
  }

  public SnapshotReceiver snapshots() {
    return snapshots;
  }

  public Handover handover() {
    return handover;
  }

  public FailStop failStop() {
    return failStop;
  }

  public StatusPublisher statusPublisher() {
    return statusPublisher;
  }

  /** Null unless this peer leads. */
  public @Nullable GuardedLeader asLeader() {
    return impl instanceof GuardedLeader leader ? leader : null;
  }

  /** Milliseconds for which this peer has been running, without long pauses. */
  public long now() {
    return now;
  }

  /** Any thread may call it. */
  public void post(Runnable work) {
    add(new Posted(work));
  }

  /** For what comes from the network, and may be lost. Any thread may call it. */
  public void postUnlessBusy(Runnable work) {
    if (processing_queue.size() < MAX_WAITING_MESSAGES) {
      post(work);
    }
  }

  @Override
  protected void add(Request request) {
    processing_queue.add(request);
  }

  /** Any thread may call it. */
  CompletableFuture<byte[]> propose(long term, byte[] command) {
    Write write = new Write(term, command, false, new CompletableFuture<>());
    offer(write);
    return write.committed;
  }

  /** Appends an entry of the leader's own at once. The future completes when that commits. */
  public CompletableFuture<byte[]> appendInternal(byte[] command) {
    Write write = new Write(currentTerm(), command, true, new CompletableFuture<>());
    super.process(List.of(write));
    return write.committed;
  }

  /**
   * Runs one turn, after waiting up to {@code waitMillis} for work. Returns whether there was any.
   */
  public boolean turn(long waitMillis) throws InterruptedException {
    List<Request> requests = new ArrayList<>();
    Request first = processing_queue.poll(waitMillis, TimeUnit.MILLISECONDS);
    if (first != null) {
      requests.add(first);
      processing_queue.drainTo(requests);
    }
    failStop.run(() -> process(requests));
    return first != null;
  }

  @Override
  protected void process(List<Request> requests) {
    long clock = environment.clockMillis().getAsLong();
    now += Math.min(MAX_STEP_MILLIS, clock - clockMillis);
    clockMillis = clock;
    List<Write> writes = new ArrayList<>();
    for (Request request : requests) {
      if (request instanceof Write write) {
        writes.add(write);
      } else {
        ((Posted) request).work.run();
      }
    }
    append(writes);
    boolean ticks = now - tickedMillis >= TICK_MILLIS;
    if (ticks) {
      tickedMillis = now;
      tick();
    }
    applier.submitCommitted();
    syncAndAnswer();
    statusPublisher.update(ticks);
  }

  private void append(List<Write> writes) {
    List<Request> accepted = new ArrayList<>();
    for (Write write : writes) {
      boolean current = write.term == currentTerm() || !environment.guards(Guard.WRITE_IN_ITS_TERM);
      if (isLeader() && current && !handover.isUnderWay()) {
        accepted.add(write);
      } else {
        write.committed.completeExceptionally(new NotStoredException("the leader has changed"));
      }
    }
    if (!accepted.isEmpty()) {
      super.process(accepted);
    }
  }

  private void tick() {
    election.tick();
    GuardedLeader leader = asLeader();
    if (leader != null) {
      leader.tick();
    }
    handover.tick();
    snapshots.tick();
    checkpointer.tick();
    if (isIdle()) {
      raftLog.syncMark();
    }
  }

  public boolean isIdle() {
    return now - writtenMillis >= IDLE_MILLIS;
  }

  private void syncAndAnswer() {
    if (raftLog.syncedIndex() < raftLog.lastAppended()) {
      writtenMillis = now;
      raftLog.sync();
    }
    messenger.releaseAnswers();
    GuardedLeader leader = asLeader();
    if (leader != null) {
      leader.advanceCommit();
    }
    applier.submitCommitted();
  }

  /** Runs on the Raft thread: {@messenger PeerMessenger} has moved the message there. */
  @Override
  public @Nullable Object up(Message message) {
    RaftHeader header = Frame.headerOf(message);
    if (header.currTerm() >= currentTerm()) {
      handleUpRequest(message, header);
    } else if (!(header instanceof AppendEntriesResponse)
        && environment.guards(Guard.ANSWER_LOWER_TERMS)) {
      answer(
          message.getSrc(),
          new AppendResult(AppendResult.Result.FAIL_ENTRY_NOT_FOUND, last_appended));
    }
    return null;
  }

  public void answer(Address leader, AppendResult result) {
    down(new EmptyMessage(leader).putHeader(id, new AppendEntriesResponse(currentTerm(), result)));
  }

  public void handle(UUID sender, PeerMessage message) {
    GuardedLeader leader = asLeader();
    if (leader != null) {
      leader.handle(sender, message);
    }
    election.handle(sender, message);
    statusPublisher.handle(sender, message);
    if (message instanceof PeerMessage.Chunk chunk) {
      snapshots.received(chunk);
    }
  }

  /** The library addresses new entries to all; each follower gets them at its own pace. */
  public void broadcast(Message append) {
    requireNonNull(asLeader()).replicate(last_appended, append.getObject());
  }

  @Override
  protected RAFT changeRole(Role role) {
    boolean leads = role == Role.Leader;
    if (leads != (impl instanceof GuardedLeader)) {
      RaftImpl old = impl;
      impl = leads ? new GuardedLeader(this, environment) : new GuardedFollower(this, environment);
      old.destroy();
      impl.init();
    }
    return this;
  }

  /** The library calls this on its own count of acknowledgements, which is not to be trusted. */
  @Override
  protected RAFT commitLogTo(long index, boolean serializeResponse) {
    return this;
  }

  public void commit(long index) {
    while (commit_index < index) {
      raftLog.commitIndex(++commit_index);
      RequestTable.Entry<String> waiting =
          request_table == null ? null : request_table.remove(commit_index);
      notify(waiting, new byte[0]);
    }
  }

  /** Call after changing the log other than through the library. */
  public void reloadIndexes() {
    last_appended = raftLog.lastAppended();
    commit_index = raftLog.commitIndex();
  }

  /** {@messenger Checkpointer} decides when. */
  @Override
  protected void snapshotIfNeeded(int bytesAdded) {}

  /** The library's read commits pending entries without a quorum. A read is an ordinary entry. */
  @Override
  public CompletableFuture<byte[]> getAsync(
      byte[] bytes, int offset, int length, org.jgroups.raft.Options options) {
    throw new UnsupportedOperationException("reads go through the log");
  }

  /** Any thread may call it. */
  public void onFileThread(FileWork work) {
    environment.fileThread().execute(() -> failStop.run(work));
  }
}
