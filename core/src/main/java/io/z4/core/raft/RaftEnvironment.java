package io.z4.core.raft;

import io.z4.core.disk.Disk;
import io.z4.core.raft.cluster.Program;
import java.security.SecureRandom;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.UUID;
import java.util.concurrent.Executor;
import java.util.function.BooleanSupplier;
import java.util.function.LongSupplier;
import java.util.random.RandomGenerator;

/**
 * The clock, randomness, disk and threads of a peer, gathered so that tests can supply their own.
 *
 * @param program what this peer tells the others that it runs
 * @param clockMillis a clock that never goes back
 * @param applyThread runs the state machine
 * @param fileThread does the slow file work: checkpoints, snapshots and deletions
 * @param messageBytes the size of a snapshot's chunks, and the size at which a message takes no
 *     more entries
 * @param bufferBytes how many bytes of entries may be in flight to one follower, or wait to be
 *     applied. The log caches twice as many.
 */
public record RaftEnvironment(
    Program program,
    LongSupplier clockMillis,
    RandomGenerator random,
    Disk disk,
    BooleanSupplier diskIsLow,
    Executor applyThread,
    Executor fileThread,
    int messageBytes,
    int bufferBytes,
    Set<Guard> disabled) {
  private static final int MESSAGE_BYTES = 1 << 20;
  public static final int FULL_BUFFER_BYTES = 4 << 20;

  public static RaftEnvironment real(
      Disk disk,
      BooleanSupplier diskIsLow,
      Executor applyThread,
      Executor fileThread,
      int bufferBytes) {
    return new RaftEnvironment(
        Program.THIS,
        () -> System.nanoTime() / 1_000_000,
        new SplittableRandom(new SecureRandom().nextLong()),
        disk,
        diskIsLow,
        applyThread,
        fileThread,
        MESSAGE_BYTES,
        bufferBytes,
        Set.of());
  }

  /** Returns an environment for work on a stopped peer's folder, all on the caller's thread. */
  public static RaftEnvironment offline(Disk disk) {
    return real(disk, () -> false, Runnable::run, Runnable::run, FULL_BUFFER_BYTES);
  }

  public boolean guards(Guard guard) {
    return !disabled.contains(guard);
  }

  public UUID randomId() {
    return new UUID(random.nextLong(), random.nextLong());
  }
}
