package io.z4.server.service;

import io.z4.core.disk.DiskSpace;
import io.z4.core.raft.node.RaftPeer;
import io.z4.core.replica.Replica;
import io.z4.server.metrics.Meters;

/**
 * The parts of a peer that its verticles work with. All are thread-safe, except as {@link Replica}
 * says.
 */
public record PeerParts(
    RaftPeer raft, Replica replica, DiskSpace space, Meters meters, long writeTimeoutMillis) {}
