package io.z4.core.raft;

/** A change to the cluster cannot be made as things stand. Nothing changed. */
public final class ChangeRefusedException extends RuntimeException {
  public ChangeRefusedException(String message) {
    super(message, null, false, false);
  }
}
