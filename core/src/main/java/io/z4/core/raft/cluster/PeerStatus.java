package io.z4.core.raft.cluster;

import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * What one peer knows at one moment.
 *
 * @param cluster null if it has never been in one
 * @param version the cluster's version, as far as this peer knows it to be committed; 0 without a
 *     cluster
 * @param admitted whether it has been a voter, with its present data folder
 * @param removed whether the leader has said that it is no longer a member
 * @param commitWaitMillis for how long, in steps of a quarter second, this leader has waited in
 *     vain for the others to store an entry
 * @param healthy whether it is a voting member, knows a leader and has caught up
 */
public record PeerStatus(
    Member self,
    @Nullable UUID cluster,
    int version,
    long term,
    @Nullable Member leader,
    boolean admitted,
    boolean removed,
    long commitWaitMillis,
    boolean healthy,
    List<MemberStatus> members) {

  /**
   * One member.
   *
   * @param lag the entries that it lacks; this and {@code reachable} come from the leader's last
   *     report
   * @param program what it ran when it was last heard, or null if this peer has not heard it yet
   */
  public record MemberStatus(
      Member member, boolean voter, long lag, boolean reachable, @Nullable Program program) {}

  public boolean isLeader() {
    return leader != null && leader.folder().equals(self.folder());
  }

  /** Whether every member is known to run a program with a higher version than the cluster's. */
  public boolean isUpgradeDue() {
    return !members.isEmpty() && membersUnawareOf(version + 1).isEmpty();
  }

  /** Returns the members that are not known to run a program which knows a version. */
  public List<MemberStatus> membersUnawareOf(int wanted) {
    return members.stream()
        .filter(each -> each.program == null || each.program.highestVersion() < wanted)
        .toList();
  }
}
