package io.z4.core.raft;

/** The member to be removed is the leader. Hand leadership over, and ask the new leader. */
public final class LeaderMustLeaveException extends RuntimeException {
  public LeaderMustLeaveException() {
    super("the leader must hand over before it is removed", null, false, false);
  }
}
