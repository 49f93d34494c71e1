package io.z4.core.raft;

import io.z4.core.codec.DamageException;

/**
 * Only the state machine's own files are damaged. The next start rebuilds them from the checkpoint
 * and the log, so the peer keeps its vote.
 */
public final class StateDamageException extends DamageException {
  public StateDamageException(DamageException damage) {
    super(damage);
  }
}
