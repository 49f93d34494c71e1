package io.z4.core.raft.cluster;

import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * What one peer knows at one moment.
 *
 * @param cluster null if it has never been in one
 * @param admitted whether it has been a voter, with its present data folder
 * @param removed whether the leader has said that it is no longer a member
 * @param healthy whether it is a voting member, knows a leader and has caught up
 */
public record PeerStatus(
    Member self,
    @Nullable UUID cluster,
    long term,
    @Nullable Member leader,
    boolean admitted,
    boolean removed,
    boolean healthy,
    List<MemberStatus> members) {

  /** {@code lag} counts entries. It and {@code reachable} come from the leader's last report. */
  public record MemberStatus(Member member, boolean voter, long lag, boolean reachable) {}

  public boolean isLeader() {
    return leader != null && leader.folder().equals(self.folder());
  }
}
