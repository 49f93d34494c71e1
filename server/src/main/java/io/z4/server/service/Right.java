package io.z4.server.service;

import io.z4.server.access.AccessLevel;

/** What a caller must be allowed to do in order to call an operation. */
public enum Right {
  /** Anyone may call it, with no token. */
  NONE(AccessLevel.NONE),
  READ(AccessLevel.READ),
  PUSH(AccessLevel.FULL),
  PULL(AccessLevel.FULL),
  /** It changes the settings, schedules or tasks of queues. */
  MANAGE(AccessLevel.FULL),
  /** It concerns the cluster as a whole: its members or all of its data. */
  OPERATE(AccessLevel.FULL);

  private final AccessLevel level;

  Right(AccessLevel level) {
    this.level = level;
  }

  /** Returns the least that a token must grant. */
  public AccessLevel level() {
    return level;
  }
}
