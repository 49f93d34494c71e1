package io.z4.core.simulation;

import io.z4.core.disk.Disk;
import io.z4.core.raft.RaftEnvironment;

/** Hosts for tests of files alone. */
public final class Environments {
  private Environments() {}

  public static RaftEnvironment on(Disk disk) {
    return RaftEnvironment.offline(disk);
  }
}
