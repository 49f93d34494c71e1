package io.z4.server.routing;

import io.z4.core.raft.cluster.PeerStatus;
import io.z4.server.leader.LeaderLifecycle;

/**
 * Judges whether this peer is a voting member that has caught up and can get a call to a leader.
 */
public record PeerHealth(LeaderLifecycle lifecycle) {
  public static final String NO_LEADER = "there is no leader; a majority of the peers must be up";

  static final String STALLED = "no majority of the peers stores the leader's entries";
  static final String REMOVED = "this peer has been removed from its cluster";

  /** Any thread may call it. */
  public boolean isHealthy() {
    PeerStatus status = lifecycle.status();
    return status.healthy()
        && !lifecycle.isStopping()
        && (lifecycle.takesCalls() || !status.isLeader());
  }

  /** Any thread may call it. */
  public String whyUnhealthy() {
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
}
