package io.z4.server.delivery;

import io.z4.core.queue.machine.RuleLimits;

/** What the lease commands of one entry may still ask for. */
final class LeaseBudget {
  /** A task takes more heap than its lease does, until it has been dealt out. */
  private static final int MAX_TASKS = 16_384;

  private final int tasksPerCommand;
  private int commands;
  private long tasks = MAX_TASKS;
  private long streamLeases;

  /** The rules lease no more than this in one entry, so further commands would come back empty. */
  private long bytes = RuleLimits.VERSION_1.maxLeasedBytes();

  /** {@code streamLeases} is how many more leases the leader has room to keep track of. */
  LeaseBudget(DeliveryLimits limits, long streamLeases) {
    tasksPerCommand = limits.tasksPerLease();
    commands = limits.leaseCommandsPerEntry();
    this.streamLeases = streamLeases;
  }

  boolean isSpent() {
    return commands <= 0 || tasks <= 0 || bytes <= 0;
  }

  /** How many tasks the next command may take for streams. */
  long forStreams() {
    return isSpent() ? 0 : Math.max(0, Math.min(tasksPerCommand, Math.min(tasks, streamLeases)));
  }

  void spend(long taken, boolean onStreams, long expectedBytes) {
    commands--;
    tasks -= taken;
    streamLeases -= onStreams ? taken : 0;
    bytes -= expectedBytes;
  }
}
