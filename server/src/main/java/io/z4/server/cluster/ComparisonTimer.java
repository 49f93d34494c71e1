package io.z4.server.cluster;

import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.cluster.PeerStatus.MemberStatus;
import io.z4.server.leader.Leadership;
import io.z4.server.metrics.Comparisons;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.operations.DigestOperations;

/** Has this peer compare the replicas now and then, while it leads. Owned by the event loop. */
public final class ComparisonTimer {
  private final LocalPeer peer;
  private final Comparisons comparisons;
  private final long intervalMillis;

  public ComparisonTimer(LocalPeer peer, long intervalMillis) {
    this.peer = peer;
    comparisons = peer.parts().meters().comparisons();
    this.intervalMillis = intervalMillis;
  }

  /** Any thread may call it. */
  public void start() {
    peer.loop().execute(this::setTimer);
  }

  private void setTimer() {
    peer.loop().setTimer(intervalMillis, this::fire);
  }

  private void fire() {
    setTimer();
    Leadership leadership = peer.lifecycle().openLeadership();
    PeerStatus status = peer.raft().status();
    comparisons.intervalEnded(status.leader() == null || status.isLeader() ? 0 : status.term());
    if (status.members().size() < 2 || status.removed()) {
      comparisons.forgetDifference();
    } else if (leadership != null && mayCompare()) {
      DigestOperations.compare(leadership, peer, MemberStatus::reachable);
    }
  }

  /**
   * A peer keeps only its latest mark, so a new one would spoil a comparison that is under way. And
   * a peer gives no space back while it computes a digest.
   */
  private boolean mayCompare() {
    return !comparisons.isUnderWay() && !peer.parts().space().isLow();
  }
}
