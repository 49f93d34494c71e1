package io.z4.core.raft.node;

import io.z4.core.disk.FileWork;
import io.z4.core.raft.Guard;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.RaftEnvironment;
import io.z4.core.raft.RaftSettings;
import io.z4.core.raft.StateMachine;
import io.z4.core.raft.apply.EntryApplier;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.folder.DataFolder;
import io.z4.core.raft.log.SegmentedLog;
import io.z4.core.raft.replication.GuardedLeader;
import io.z4.core.raft.snapshot.Checkpointer;
import io.z4.core.raft.transport.Frame;
import io.z4.core.raft.transport.Transport;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.jgroups.Message;
import org.jgroups.protocols.raft.AppendEntriesResponse;
import org.jgroups.protocols.raft.AppendResult;
import org.jgroups.protocols.raft.RAFT;
import org.jgroups.protocols.raft.RaftHeader;
import org.jgroups.protocols.raft.Role;
import org.jgroups.raft.util.RequestTable;
import org.jspecify.annotations.Nullable;

/**
 * jgroups-raft's protocol, with all of its state on one thread and the roles of the Raft paper.
 *
 * <p>The thread works in turns. A turn handles the messages that have gathered, then lets the
 * library batch the writes, then syncs the log once, and only then answers and commits.
 */
public final class GuardedRaft extends RAFT implements RaftContext {
  public static final long TICK_MILLIS = 50;

  /** A longer pause of this process counts as this much, so that no other peer seems silent. */
  private static final long MAX_STEP_MILLIS = 250;

  private static final long IDLE_MILLIS = 1000;

  final RaftComponents components;
  final FailStop failStop;
  private final DataFolder folder;
  private final Member self;
  private final SegmentedLog raftLog;
  private final RaftEnvironment environment;
  final AtomicLong turns = new AtomicLong();
  private long clockMillis;
  private long now;
  private long tickedMillis;
  private long writtenMillis;

  /** Work for the Raft thread. */
  private static final class PostedWork extends Request {
    final Runnable work;

    PostedWork(Runnable work) {
      this.work = work;
    }
  }

  /** An entry that only the leader of {@code term} may append. */
  private static final class Proposal extends DownRequest {
    final long term;
    final CompletableFuture<byte[]> committed;

    Proposal(long term, byte[] command, boolean internal, CompletableFuture<byte[]> committed) {
      super(committed, command, 0, command.length, internal, null, false);
      this.term = term;
      this.committed = committed;
    }
  }

  // The components keep the reference and use it only once the stack has started.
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
    self = settings.asMember(folder.peerId(), folder.identity().folder());
    raftLog = folder.log();
    failStop = new FailStop(folder, environment, listener::halted);
    components = new RaftComponents(this, transport, machine, settings, listener);
    setId(Frame.RAFT_PROTOCOL);
    raft_id = self.id();
    log_impl = raftLog;
    processing_queue = new LinkedBlockingQueue<>();
    impl = components.follower;
  }

  /** The library's version adds an address generator and a thread, and neither is wanted. */
  @Override
  public void init() {}

  @Override
  public void start() {
    clockMillis = environment.clockMillis().getAsLong();
    raft_state.reload();
    reloadIndexes();
    components.start();
  }

  /** The library's version interrupts its thread, which would close the log's files under it. */
  @Override
  public void stop() {}

  @Override
  public Member self() {
    return self;
  }

  @Override
  public DataFolder folder() {
    return folder;
  }

  @Override
  public RaftEnvironment environment() {
    return environment;
  }

  @Override
  public void forgetLeader() {
    setLeaderAndTerm(null);
  }

  @Override
  public void leaveTerm() {
    currentTerm(currentTerm() + 1);
  }

  @Override
  public long now() {
    return now;
  }

  @Override
  public void onRaftThread(Runnable work) {
    add(new PostedWork(work));
  }

  @Override
  public void onApplyThread(FileWork work) {
    environment.applyThread().execute(() -> failStop.run(work));
  }

  @Override
  public void onFileThread(FileWork work) {
    environment.fileThread().execute(() -> failStop.run(work));
  }

  @Override
  protected void add(Request request) {
    processing_queue.add(request);
  }

  /** Any thread may call it. */
  CompletableFuture<byte[]> propose(long term, byte[] command) {
    Proposal proposal = new Proposal(term, command, false, new CompletableFuture<>());
    offer(proposal);
    return proposal.committed;
  }

  @Override
  public void appendInternal(byte[] command) {
    super.process(List.of(new Proposal(currentTerm(), command, true, new CompletableFuture<>())));
  }

  /** Runs one turn, after waiting up to {@code waitMillis} for work. */
  public void turn(long waitMillis) throws InterruptedException {
    List<Request> requests = new ArrayList<>();
    Request first = processing_queue.poll(waitMillis, TimeUnit.MILLISECONDS);
    if (first != null) {
      requests.add(first);
      processing_queue.drainTo(requests);
    }
    failStop.run(() -> process(requests));
    turns.incrementAndGet();
  }

  @Override
  protected void process(List<Request> requests) {
    long clock = environment.clockMillis().getAsLong();
    now += Math.min(MAX_STEP_MILLIS, clock - clockMillis);
    clockMillis = clock;
    List<Proposal> proposals = new ArrayList<>();
    for (Request request : requests) {
      if (request instanceof Proposal proposal) {
        proposals.add(proposal);
      } else {
        ((PostedWork) request).work.run();
      }
    }
    append(proposals);
    boolean ticks = now - tickedMillis >= TICK_MILLIS;
    if (ticks) {
      tickedMillis = now;
      components.tick();
      if (isIdle()) {
        raftLog.syncMark();
      }
    }
    components.applier.submitCommitted();
    syncAndAnswer();
    if (ticks || components.statusPublisher.hasNews()) {
      components.publishStatus();
    }
  }

  private void append(List<Proposal> proposals) {
    List<Request> accepted = new ArrayList<>();
    for (Proposal proposal : proposals) {
      boolean current = proposal.term == currentTerm() || !guards(Guard.WRITE_IN_ITS_TERM);
      if (isLeader() && current && !components.handover.isUnderWay()) {
        accepted.add(proposal);
      } else {
        proposal.committed.completeExceptionally(new NotStoredException("the leader has changed"));
      }
    }
    if (!accepted.isEmpty()) {
      super.process(accepted);
    }
  }

  @Override
  public boolean isIdle() {
    return now - writtenMillis >= IDLE_MILLIS;
  }

  private void syncAndAnswer() {
    if (raftLog.syncedIndex() < raftLog.lastAppended()) {
      writtenMillis = now;
      raftLog.sync();
    }
    components.messenger.releaseAnswers();
    if (components.leader != null) {
      components.leader.advanceCommit();
    }
    components.applier.submitCommitted();
  }

  /** Runs on the Raft thread: {@link PeerMessenger} has moved the message there. */
  @Override
  public @Nullable Object up(Message message) {
    RaftHeader header = Frame.headerOf(message);
    if (header.currTerm() >= currentTerm()) {
      handleUpRequest(message, header);
    } else if (!(header instanceof AppendEntriesResponse) && guards(Guard.ANSWER_LOWER_TERMS)) {
      var rejection = new AppendResult(AppendResult.Result.FAIL_ENTRY_NOT_FOUND, last_appended);
      components.messenger.answer(message.getSrc(), rejection);
    }
    return null;
  }

  @Override
  protected RAFT changeRole(Role role) {
    if (role == Role.Leader && components.leader == null) {
      impl = components.beginLeading();
      impl.init();
    } else if (role != Role.Leader && components.leader != null) {
      impl = components.follower;
      components.endLeading();
    }
    return this;
  }

  /** Does nothing, because the library counts acknowledgements unsafely; see {@link #commit}. */
  @Override
  protected RAFT commitLogTo(long index, boolean serializeResponse) {
    return this;
  }

  @Override
  public void commit(long index) {
    while (commit_index < index) {
      raftLog.commitIndex(++commit_index);
      RequestTable.Entry<String> waiting =
          request_table == null ? null : request_table.remove(commit_index);
      notify(waiting, new byte[0]);
    }
  }

  @Override
  public void reloadIndexes() {
    last_appended = raftLog.lastAppended();
    commit_index = raftLog.commitIndex();
  }

  /** Does nothing, because {@link Checkpointer} decides when to take a checkpoint. */
  @Override
  protected void snapshotIfNeeded(int bytesAdded) {}

  /** The library's read commits pending entries without a quorum. A read is an ordinary entry. */
  @Override
  public CompletableFuture<byte[]> getAsync(
      byte[] bytes, int offset, int length, org.jgroups.raft.Options options) {
    throw new UnsupportedOperationException("reads go through the log");
  }

  // The simulation inspects a peer through the methods below.

  /** Returns null unless this peer leads. */
  public @Nullable GuardedLeader asLeader() {
    return components.leader;
  }

  public EntryApplier applier() {
    return components.applier;
  }

  public Checkpointer checkpointer() {
    return components.checkpointer;
  }
}
