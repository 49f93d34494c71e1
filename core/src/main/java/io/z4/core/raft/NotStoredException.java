package io.z4.core.raft;

/** A write was refused before it reached the log, so it can be sent again. */
public final class NotStoredException extends RuntimeException {
  public NotStoredException(String message) {
    super(message, null, false, false);
  }
}
