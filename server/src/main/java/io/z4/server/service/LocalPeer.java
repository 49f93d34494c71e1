package io.z4.server.service;

import com.google.protobuf.Message;
import io.z4.core.raft.node.RaftPeer;
import io.z4.protocol.rpc.Versions;
import io.z4.server.error.ServiceException;
import io.z4.server.leader.LeaderLifecycle;
import io.z4.server.loop.EventLoop;
import io.z4.server.routing.PeerHealth;
import java.util.concurrent.Executor;

/**
 * What an operation may use of the peer that it runs on.
 *
 * @param workers the threads for work that would block the event loop
 */
public record LocalPeer(
    PeerParts parts,
    EventLoop loop,
    Executor workers,
    LeaderLifecycle lifecycle,
    PeerHealth health,
    PeerClient peers) {
  public RaftPeer raft() {
    return parts.raft();
  }

  /**
   * Throws if a request has a field that the cluster's version lacks. A follower checks this too,
   * because a leader of release 1 would drop the field in silence.
   */
  public void requireVersionFor(Message request) {
    requireVersion(Versions.neededBy(request));
  }

  /** Returns the cluster's version, as far as this peer knows it. */
  public int version() {
    return Math.max(1, raft().status().version());
  }

  public void requireVersion(int needed) {
    int version = version();
    if (needed > version && !raft().status().healthy()) {
      throw ServiceException.rejected(health.whyUnhealthy());
    } else if (needed > version) {
      throw ServiceException.failedPrecondition(Versions.refusal(needed, version));
    }
  }
}
