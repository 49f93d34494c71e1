package io.z4.server.routing;

import io.z4.core.raft.cluster.PeerStatus;
import io.z4.server.leader.LeaderLifecycle;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Judges whether this peer is a voting member that has caught up and can get a call to a leader.
 */
public final class PeerHealth {
  public static final String NO_LEADER = "there is no leader; a majority of the peers must be up";
  public static final String NOT_CALLED_YET =
      "this peer has not reached the leader's gRPC port yet";

  static final String STALLED = "no majority of the peers stores the leader's entries";
  static final String REMOVED = "this peer has been removed from its cluster";

  private final LeaderLifecycle lifecycle;
  private final Set<Runnable> watchers = new LinkedHashSet<>();
  private volatile @Nullable String forwardingFault = NOT_CALLED_YET;

  public PeerHealth(LeaderLifecycle lifecycle) {
    this.lifecycle = lifecycle;
    lifecycle.watch(this::changed);
  }

  /** Any thread may call it. */
  public boolean isHealthy() {
    PeerStatus status = lifecycle.status();
    return status.healthy()
        && !lifecycle.isStopping()
        && (status.isLeader() ? lifecycle.takesCalls() : forwardingFault == null);
  }

  /** Any thread may call it. */
  public String whyUnhealthy() {
    PeerStatus status = lifecycle.status();
    String fault = forwardingFault;
    boolean onlyFault = status.healthy() && !status.isLeader() && !lifecycle.isStopping();
    return fault != null && onlyFault ? fault : whyNotInService(lifecycle);
  }

  /** Explains the peer's state in its cluster, whether it can forward calls or not. */
  static String whyNotInService(LeaderLifecycle lifecycle) {
    PeerStatus status = lifecycle.status();
    if (lifecycle.isStopping()) {
      return LeaderLifecycle.SHUTTING_DOWN;
    } else if (lifecycle.isStalled()) {
      return STALLED;
    } else if (status.removed()) {
      return REMOVED;
    } else if (status.cluster() == null) {
      return "this peer is in no cluster; bootstrap it, or add it to one";
    }
    return status.leader() == null ? NO_LEADER : "this peer is catching up";
  }

  /** Says why this peer cannot forward calls to the leader, or with null that it can. */
  public void setForwardingFault(@Nullable String fault) {
    if (!Objects.equals(fault, forwardingFault)) {
      forwardingFault = fault;
      changed();
    }
  }

  /** Calls {@code watcher} whenever the peer's health may have changed. */
  public void watch(Runnable watcher) {
    watchers.add(watcher);
  }

  public void unwatch(Runnable watcher) {
    watchers.remove(watcher);
  }

  private void changed() {
    List.copyOf(watchers).forEach(Runnable::run);
  }
}
