package io.z4.core.raft;

/** A write reached the log and was not confirmed. It may take effect or not. */
public final class OutcomeUnknownException extends RuntimeException {
  public OutcomeUnknownException(String message) {
    super(message, null, false, false);
  }
}
