package io.z4.core.raft.log;

import io.z4.core.raft.StateMachine;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.cluster.Membership;
import java.io.IOException;
import java.nio.file.Path;
import org.jgroups.protocols.raft.LogEntry;
import org.jspecify.annotations.Nullable;

/** Passes checkpoints and committed entries to a state machine, each with its cluster version. */
public final class Replay {
  private Replay() {}

  /** {@code folder} is null for the empty checkpoint. */
  public static void restore(StateMachine machine, Checkpoint checkpoint, @Nullable Path folder)
      throws IOException {
    machine.restore(folder);
    machine.useVersion(checkpoint.membership().version());
  }

  public static void apply(StateMachine machine, long index, LogEntry entry) {
    Membership membership = SegmentedLog.membershipIn(entry);
    if (membership != null) {
      machine.useVersion(membership.version());
    } else if (!entry.internal()) {
      machine.apply(index, entry.command());
    }
  }
}
