package io.z4.core.raft.apply;

import io.z4.core.raft.StateMachine;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.checkpoint.TermHistory;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.log.Replay;
import io.z4.core.raft.log.SegmentedLog;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.LongSupplier;
import org.jgroups.protocols.raft.LogEntry;
import org.jspecify.annotations.Nullable;

/**
 * Hands committed entries to the state machine, which runs on the apply thread. If that falls
 * behind, entries wait in the log and not in memory.
 */
public final class EntryApplier {
  /** Each entry counts as this much larger than its command, so that tiny ones are limited too. */
  private static final int ENTRY_OVERHEAD_BYTES = 64;

  private record Waiter(long index, CompletableFuture<@Nullable Void> applied) {}

  /** Takes the frozen state, and the manifest that it is to have, on the apply thread. */
  public interface Freezer {
    void frozen(StateMachine.Frozen state, Checkpoint withoutParts);
  }

  private final RaftContext context;
  private final SegmentedLog log;
  private final StateMachine machine;
  private final LongSupplier clockMillis;
  private final long maxWaitingBytes;
  private final AtomicLong waitingBytes = new AtomicLong();

  private final AtomicReference<@Nullable Freezer> freezer = new AtomicReference<>();

  // The apply thread owns these three. The last two are as of the last entry that it has applied.
  private final List<Waiter> waiters = new ArrayList<>();
  private TermHistory history = Checkpoint.EMPTY.history();
  private Membership membership = Membership.NONE;

  private long submittedIndex;
  private long ledTerm;
  private volatile long appliedIndex;
  private volatile boolean restoring;
  private final AtomicLong replayMillis = new AtomicLong();
  private final AtomicLong replayBytes = new AtomicLong();

  public EntryApplier(RaftContext context, StateMachine machine) {
    this.context = context;
    log = context.raftLog();
    this.machine = machine;
    clockMillis = context.environment().clockMillis();
    maxWaitingBytes = context.environment().bufferBytes();
  }

  /** Any thread may call it. */
  public long appliedIndex() {
    return appliedIndex;
  }

  /** Returns how long the entries since the last {@link #freeze} took, as a replay would. */
  public long replayMillis() {
    return replayMillis.get();
  }

  /** Returns the size of the entries that were applied since the last {@link #freeze}. */
  public long replayBytes() {
    return replayBytes.get();
  }

  public boolean isRestoring() {
    return restoring;
  }

  public long stateBytes() {
    return machine.diskBytes();
  }

  /** {@code folder} is null for the empty checkpoint. */
  public void restore(Checkpoint checkpoint, @Nullable Path folder) {
    submittedIndex = checkpoint.index();
    restoring = true;
    context.onApplyThread(
        () -> {
          Replay.restore(machine, checkpoint, folder);
          history = checkpoint.history();
          membership = checkpoint.membership();
          resetReplay();
          restoring = false;
          applied(checkpoint.index());
        });
  }

  /** Submits only entries that this peer has synced, so that no checkpoint is ahead of the log. */
  public void submitCommitted() {
    // After a kill, the peer must know that what it has confirmed is committed.
    log.markSynced();
    long limit = Math.min(log.commitIndex(), log.syncedIndex());
    while (submittedIndex < limit && waitingBytes.get() < maxWaitingBytes) {
      long index = ++submittedIndex;
      LogEntry entry = log.entry(index);
      long bytes = ENTRY_OVERHEAD_BYTES + (long) entry.length();
      waitingBytes.addAndGet(bytes);
      context.onApplyThread(() -> apply(index, entry, bytes));
      if (ledTerm == 0 && context.isLeader() && entry.term() == context.currentTerm()) {
        ledTerm = entry.term();
        context.onApplyThread(() -> machine.lead(entry.term()));
      }
    }
    log.uncacheBefore(submittedIndex);
  }

  private void apply(long index, LogEntry entry, long bytes) {
    long startMillis = clockMillis.getAsLong();
    Replay.apply(machine, index, entry);
    replayMillis.addAndGet(clockMillis.getAsLong() - startMillis);
    replayBytes.addAndGet(bytes);
    history = history.plus(entry);
    membership = Objects.requireNonNullElse(SegmentedLog.membershipIn(entry), membership);
    applied(index);
    freezeIfAsked();
    long before = waitingBytes.getAndAdd(-bytes);
    if (before >= maxWaitingBytes && before - bytes < maxWaitingBytes) {
      context.onRaftThread(this::submitCommitted);
    }
  }

  private void applied(long index) {
    appliedIndex = index;
    waiters.removeIf(
        waiter -> waiter.index <= index ? waiter.applied.complete(null) : waiter.applied.isDone());
  }

  public void leadershipEnded() {
    if (ledTerm != 0) {
      ledTerm = 0;
      context.onApplyThread(machine::follow);
    }
  }

  /**
   * Freezes the state machine after the entry that it is applying, ahead of those that wait: they
   * may take far longer than a replay should. Not to be called while it {@link #isRestoring}.
   */
  public void freeze(Freezer next) {
    freezer.set(next);
    context.onApplyThread(this::freezeIfAsked);
  }

  private void freezeIfAsked() {
    Freezer next = freezer.getAndSet(null);
    if (next != null) {
      resetReplay();
      next.frozen(machine.freeze(), new Checkpoint(history, membership, List.of()));
    }
  }

  private void resetReplay() {
    replayMillis.set(0);
    replayBytes.set(0);
  }

  /** Any thread may call it, and the caller sets a time limit on the future. */
  public CompletableFuture<@Nullable Void> whenApplied(long index) {
    CompletableFuture<@Nullable Void> applied = new CompletableFuture<>();
    context.onApplyThread(
        () -> {
          waiters.removeIf(waiter -> waiter.applied.isDone());
          if (index <= appliedIndex) {
            applied.complete(null);
          } else {
            waiters.add(new Waiter(index, applied));
          }
        });
    return applied;
  }
}
