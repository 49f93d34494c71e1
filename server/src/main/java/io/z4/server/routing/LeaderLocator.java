package io.z4.server.routing;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.queue.command.Outcome;
import io.z4.core.raft.ChangeRefusedException;
import io.z4.core.raft.NotStoredException;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.server.delivery.PeerParts;
import io.z4.server.leader.Leadership;
import java.security.SecureRandom;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Knows where calls go: into this peer's {@link Leadership}, to another peer, or nowhere yet. */
public final class LeaderLocator {
  public static final String SHUTTING_DOWN = "this peer is shutting down";
  public static final String NO_LEADER = "there is no leader; a majority of the peers must be up";

  private static final String REMOVED = "this peer has been removed from its cluster";
  private static final Logger LOG = LoggerFactory.getLogger(LeaderLocator.class);

  /** Where a call goes. It holds only until the event loop's next task. */
  public sealed interface Route {
    record Here(Leadership leadership) implements Route {}

    record There(Member leader) implements Route {}
  }

  private final Context context;
  private final PeerParts services;
  private final SecureRandom origins;
  private final Set<Promise<Route>> waiting = new LinkedHashSet<>();
  private final Set<Runnable> watchers = new LinkedHashSet<>();

  /** The term in which Raft says that this peer leads, or 0. */
  private long term;

  private @Nullable Leadership leadership;
  private boolean open;
  private boolean handingOver;
  private boolean stopping;
  private boolean closed;

  public LeaderLocator(Context context, PeerParts services, SecureRandom origins) {
    this.context = context;
    this.services = services;
    this.origins = origins;
  }

  public PeerStatus status() {
    return services.raft().status();
  }

  /** Whether this peer is a voting member that has caught up and can get a call to a leader. */
  public boolean isHealthy() {
    PeerStatus status = status();
    return status.healthy() && !stopping && (open || !status.isLeader());
  }

  /** The reason, for a peer that is not healthy. */
  public String whyUnhealthy() {
    PeerStatus status = status();
    if (stopping) {
      return SHUTTING_DOWN;
    } else if (status.removed()) {
      return REMOVED;
    } else if (status.cluster() == null) {
      return "this peer is in no cluster; bootstrap it, or add it to one";
    }
    return status.leader() == null ? NO_LEADER : "this peer is catching up";
  }

  /** Calls {@code watcher} whenever the status or the health may have changed. */
  public void watch(Runnable watcher) {
    watchers.add(watcher);
  }

  public void unwatch(Runnable watcher) {
    watchers.remove(watcher);
  }

  /** Waits for a leader, and fails with {@link NotStoredException} if none comes in time. */
  public Future<Route> route(long waitMillis) {
    Promise<Route> route = Promise.promise();
    if (!settle(route)) {
      waiting.add(route);
      long timer =
          context
              .owner()
              .setTimer(
                  Math.max(1, waitMillis),
                  id -> route.tryFail(new NotStoredException(whyUnhealthy())));
      route
          .future()
          .onComplete(
              settled -> {
                context.owner().cancelTimer(timer);
                waiting.remove(route);
              });
    }
    return route.future();
  }

  private boolean settle(Promise<Route> route) {
    PeerStatus status = status();
    Member leader = status.leader();
    if (closed) {
      return route.tryFail(new NotStoredException(SHUTTING_DOWN));
    } else if (open && leadership != null) {
      return route.tryComplete(new Route.Here(leadership));
    } else if (status.removed()) {
      return route.tryFail(new NotStoredException(REMOVED));
    } else if (leader != null && !status.isLeader()) {
      return route.tryComplete(new Route.There(leader));
    }
    return false;
  }

  /**
   * Answers all that is in flight, and passes leadership on. Calls that arrive meanwhile wait, and
   * then go to whoever leads. With no id, the member that is furthest along is chosen.
   */
  public Future<@Nullable Void> handOver(@Nullable String id) {
    PeerStatus status = status();
    if (status.self().id().equals(id)) {
      return Future.succeededFuture();
    }
    // Checked here too, so that a mistyped id ends no stream.
    if (handingOver || !hasSuccessor(status, id)) {
      String reason =
          handingOver
              ? "leadership is being handed over already"
              : id == null
                  ? "no other voting member is reachable"
                  : id + " is not a reachable voting member";
      return Future.failedFuture(new ChangeRefusedException(reason));
    }
    handingOver = true;
    return drain("leadership is being handed over")
        .compose(drained -> Future.fromCompletionStage(services.raft().handOver(id), context))
        .andThen(
            ended -> {
              handingOver = false;
              restart("leadership was handed over");
            });
  }

  /** Leaves the cluster in good order. Until {@link #close}, calls still go to a new leader. */
  public Future<?> stop() {
    stopping = true;
    changed();
    boolean handsOver = status().isLeader() && hasSuccessor(status(), null);
    return (handsOver ? handOver(null) : drain(SHUTTING_DOWN)).otherwiseEmpty();
  }

  public void close() {
    closed = true;
    restart(SHUTTING_DOWN);
  }

  private static boolean hasSuccessor(PeerStatus status, @Nullable String id) {
    return status.members().stream()
        .filter(
            member ->
                member.voter() && member.reachable() && !member.member().equals(status.self()))
        .anyMatch(member -> id == null || member.member().id().equals(id));
  }

  private Future<?> drain(String reason) {
    open = false;
    return leadership == null ? Future.succeededFuture() : leadership.drain(reason);
  }

  /** A {@code newTerm} of 0 means that this peer no longer leads. */
  public void lead(long newTerm) {
    term = newTerm;
    restart("the leader has changed or lost its majority");
  }

  public void applied(long index, Outcome outcome) {
    if (leadership != null) {
      leadership.applied(index, outcome);
    }
  }

  public void changed() {
    PeerStatus status = status();
    // The term and the status come from two threads, in either order.
    boolean leads = term == status.term() && status.isLeader();
    if (leadership == null && leads && !handingOver && !stopping) {
      begin();
    }
    List.copyOf(waiting).forEach(this::settle);
    List.copyOf(watchers).forEach(Runnable::run);
  }

  /** Ends the leadership, and begins another if this peer still leads. */
  private void restart(String reason) {
    Leadership ended = leadership;
    leadership = null;
    open = false;
    if (ended != null) {
      ended.end(reason);
    }

    changed();
  }

  private void begin() {
    Leadership next = new Leadership(context, services, term, this::broken);
    leadership = next;
    next.begin(origins.nextLong() >>> 16)
        .onSuccess(
            done -> {
              open = !handingOver && !stopping;
              changed();
            });
  }

  private void broken(Leadership broken, String reason) {
    if (broken.equals(leadership)) {
      LOG.warn("Writes have failed: {}", reason);
      restart(reason);
    }
  }
}
