package io.z4.core.raft;

import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.handshake.PeerAccess;
import java.net.InetAddress;
import java.nio.file.Path;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * How one peer is set up.
 *
 * @param peerId null if none was given
 * @param address where other peers reach this one
 * @param grpcPort and {@code sqlPort} are only passed on to the other peers
 * @param checkpointBytes how much the log grows between checkpoints
 */
public record RaftSettings(
    Path dataFolder,
    @Nullable String peerId,
    InetAddress bindAddress,
    int bindPort,
    Endpoint address,
    int grpcPort,
    int sqlPort,
    long checkpointBytes,
    ScrubSettings scrub,
    PeerAccess access) {

  private static final long MAX_SEGMENT_BYTES = 8 << 20;

  public Member asMember(String id, UUID folder) {
    return new Member(id, folder, address, grpcPort, sqlPort);
  }

  /** The log is deleted a segment at a time, so several must fit between two checkpoints. */
  public long segmentBytes() {
    return Math.max(1, Math.min(MAX_SEGMENT_BYTES, checkpointBytes / 4));
  }
}
