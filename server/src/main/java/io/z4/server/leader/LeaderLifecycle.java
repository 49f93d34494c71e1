package io.z4.server.leader;

import io.vertx.core.Future;
import io.z4.core.queue.command.Outcome;
import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.server.delivery.LeaderParts;
import io.z4.server.loop.PauseDetector;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Begins and ends this peer's {@link Leadership} as Raft decides, and hands it over on request. */
public final class LeaderLifecycle {
  public static final String SHUTTING_DOWN = "this peer is shutting down";

  private static final Logger LOG = LoggerFactory.getLogger(LeaderLifecycle.class);

  private final LeaderParts parts;
  private final Set<Runnable> watchers = new LinkedHashSet<>();

  /** The term in which Raft says that this peer leads, or 0. */
  private long term;

  private @Nullable Leadership leadership;
  private boolean handingOver;
  private boolean closed;
  private volatile boolean takesCalls;
  private volatile boolean stopping;
  private long seenTurns;
  private int seenVersion;

  /** For how long the Raft thread has stood still while this event loop has run. */
  private volatile long raftBlockedMillis;

  public LeaderLifecycle(LeaderParts parts) {
    this.parts = parts;
  }

  /** Any thread may call it. */
  public PeerStatus status() {
    return parts.raft().status();
  }

  /** Whether this peer leads and lets clients in. Any thread may call it. */
  public boolean takesCalls() {
    return takesCalls && !isStalled();
  }

  /**
   * Whether this peer leads, but its entries have not reached a majority within the write timeout.
   * Its own pauses and its state machine do not count. Streams and leases stay. Any thread may call
   * it.
   */
  public boolean isStalled() {
    return Math.max(status().commitWaitMillis(), raftBlockedMillis) >= parts.writeTimeoutMillis();
  }

  /** Any thread may call it. */
  public boolean isStopping() {
    return stopping;
  }

  public boolean isClosed() {
    return closed;
  }

  /**
   * Returns the leadership if it {@link #takesCalls}. It holds until the event loop's next task.
   */
  public @Nullable Leadership openLeadership() {
    return takesCalls() ? leadership : null;
  }

  /** Calls {@code watcher} whenever anything that this class tells may have changed. */
  public void watch(Runnable watcher) {
    watchers.add(watcher);
  }

  public void unwatch(Runnable watcher) {
    watchers.remove(watcher);
  }

  /**
   * Answers all that is in flight, and passes leadership on. Calls that arrive meanwhile wait, and
   * then go to whoever leads. With no id, the member that is furthest along is chosen.
   */
  public Future<@Nullable Void> handOver(@Nullable String id) {
    if (status().self().id().equals(id)) {
      return Future.succeededFuture();
    }
    // Raft checks these too, but only after the drain, so a mistyped id would end every stream.
    if (handingOver) {
      return Future.failedFuture(
          new ChangeRefusedException("leadership is being handed over already"));
    } else if (!hasSuccessor(id)) {
      return Future.failedFuture(
          new ChangeRefusedException(
              id == null
                  ? "no other voting member is reachable"
                  : id + " is not a reachable voting member"));
    }
    handingOver = true;
    return drain("leadership is being handed over")
        .compose(drained -> parts.loop().adopt(parts.raft().handOver(id)))
        .andThen(
            ended -> {
              handingOver = false;
              restart("leadership was handed over");
            });
  }

  /** Gives up leadership in good order. Until {@link #close}, calls still go to the new leader. */
  public Future<?> stop() {
    stopping = true;
    changed();
    boolean handsOver = status().isLeader() && hasSuccessor(null);
    return (handsOver ? handOver(null) : drain(SHUTTING_DOWN)).otherwiseEmpty();
  }

  public void close() {
    closed = true;
    restart(SHUTTING_DOWN);
  }

  private boolean hasSuccessor(@Nullable String id) {
    PeerStatus status = status();
    return status.members().stream()
        .filter(each -> each.voter() && each.reachable() && !each.member().equals(status.self()))
        .anyMatch(each -> id == null || each.member().id().equals(id));
  }

  private Future<?> drain(String reason) {
    takesCalls = false;
    return leadership == null ? Future.succeededFuture() : leadership.drain(reason);
  }

  /** A {@code newTerm} of 0 means that this peer no longer leads. */
  void lead(long newTerm) {
    term = newTerm;
    restart("the leader has changed or lost its majority");
  }

  void applied(long index, Outcome outcome) {
    if (leadership != null) {
      leadership.applied(index, outcome);
    }
  }

  void changed() {
    PeerStatus status = status();
    // The term and the status come from two threads, in either order.
    boolean leads = term == status.term() && status.isLeader();
    if (leadership == null && leads && !handingOver && !stopping) {
      begin();
    }
    if (leadership != null && seenVersion != 0 && status.version() != seenVersion) {
      // The outcome of the first entry after an upgrade has every queue's new timers.
      leadership.barrier();
    }
    seenVersion = status.version();
    List.copyOf(watchers).forEach(Runnable::run);
    if (leadership != null && isStalled()) {
      leadership.abandonWaits("the leader has stalled");
    }
  }

  /** Ends the leadership, and begins another if this peer still leads. */
  private void restart(String reason) {
    Leadership ended = leadership;
    leadership = null;
    takesCalls = false;
    raftBlockedMillis = 0;
    if (ended != null) {
      ended.end(reason);
    }
    changed();
  }

  private void begin() {
    Leadership next = new Leadership(parts, term, this::broken, this::watchRaftThread);
    leadership = next;
    next.begin()
        .onSuccess(
            done -> {
              takesCalls = !handingOver && !stopping;
              changed();
            });
  }

  /**
   * A Raft thread that hangs on its disk cannot say that the others have moved on. A single peer
   * has no others, and only answers late.
   */
  private void watchRaftThread() {
    boolean wasStalled = isStalled();
    long turns = parts.raft().turns();
    boolean blocked = turns == seenTurns && status().members().size() > 1;
    seenTurns = turns;
    raftBlockedMillis = blocked ? raftBlockedMillis + PauseDetector.TICK_MILLIS : 0;
    if (blocked && parts.raft().latestLeaderTerm() > term) {
      lead(0);
    } else if (isStalled() != wasStalled) {
      changed();
    }
  }

  private void broken(Leadership broken, String reason) {
    if (broken.equals(leadership)) {
      LOG.warn("Writes have failed: {}", reason);
      restart(reason);
    }
  }
}
