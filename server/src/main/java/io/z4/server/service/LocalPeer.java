package io.z4.server.service;

import io.z4.core.raft.node.RaftPeer;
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
}
