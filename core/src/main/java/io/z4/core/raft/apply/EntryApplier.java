package io.z4.core.raft.apply;

import io.z4.core.raft.StateMachine;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.context.RaftContext;
import io.z4.core.raft.log.Replay;
import io.z4.core.raft.log.SegmentedLog;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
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

  private final RaftContext context;
  private final SegmentedLog log;
  private final StateMachine machine;
  private final LongSupplier clockMillis;
  private final long maxWaitingBytes;
  private final AtomicLong waitingBytes = new AtomicLong();

  /** The apply thread owns this list. */
  private final List<Waiter> waiters = new ArrayList<>();

  private long submittedIndex;
  private long submittedBytes;
  private long ledTerm;
  private volatile long appliedIndex;
  private volatile boolean restoring;
  private final AtomicLong replayMillis = new AtomicLong();

  public EntryApplier(RaftContext context, StateMachine machine) {
    this.context = context;
    log = context.raftLog();
    this.machine = machine;
    clockMillis = context.environment().clockMillis();
    maxWaitingBytes = context.environment().bufferBytes();
  }

  public long submittedIndex() {
    return submittedIndex;
  }

  /** Returns the size of the entries handed to the state machine since the peer started. */
  public long submittedBytes() {
    return submittedBytes;
  }

  /** Any thread may call it. */
  public long appliedIndex() {
    return appliedIndex;
  }

  /** Returns how long the entries since the last {@link #freeze} took, as a replay would. */
  public long replayMillis() {
    return replayMillis.get();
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
          restoring = false;
          applied(checkpoint.index());
        });
  }

  /** Submits only entries that this peer has synced, so that no checkpoint is ahead of the log. */
  public void submitCommitted() {
    long limit = Math.min(log.commitIndex(), log.syncedIndex());
    while (submittedIndex < limit && waitingBytes.get() < maxWaitingBytes) {
      long index = ++submittedIndex;
      LogEntry entry = log.entry(index);
      long bytes = ENTRY_OVERHEAD_BYTES + (long) entry.length();
      submittedBytes += bytes;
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
    applied(index);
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

  /** Freezes the state machine and passes the result to {@code next}, on the apply thread. */
  public void freeze(Consumer<StateMachine.Frozen> next) {
    context.onApplyThread(
        () -> {
          replayMillis.set(0);
          next.accept(machine.freeze());
        });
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
