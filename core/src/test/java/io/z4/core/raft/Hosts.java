package io.z4.core.raft;

import io.z4.core.disk.Disk;

/** Hosts for tests of files alone. */
final class Hosts {
  private Hosts() {}

  static Host on(Disk disk) {
    return Host.real(disk, () -> false, Runnable::run, Runnable::run);
  }
}
