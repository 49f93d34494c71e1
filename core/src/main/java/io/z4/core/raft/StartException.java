package io.z4.core.raft;

/** The peer cannot start. The message is one line that names the cause and what to do. */
public final class StartException extends RuntimeException {
  public StartException(String message) {
    super(message);
  }
}
