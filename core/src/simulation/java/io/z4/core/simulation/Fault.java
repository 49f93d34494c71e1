package io.z4.core.simulation;

/** What {@link Nemesis} can do to a simulated cluster. */
public enum Fault {
  /** Packets are lost, doubled, delayed and so reordered. */
  BAD_WEATHER,
  PARTITION,
  ISOLATION,
  /** Each direction of each link is cut or not, by chance. */
  ONE_WAY_CUTS,
  /** One kind of packet is lost. */
  LOST_KIND,
  /** Most packets of one kind are lost, for a long time. */
  SCARCE_KIND,
  /** One kind of packet is held, and arrives all at once. */
  LATE_KIND,
  /** A peer's last packets reach only some of the others, and then it is killed. */
  FADING,
  KILL,
  POWER_LOSS,
  /** All peers lose power. */
  BLACKOUT,
  /** A peer loses power, and is back at once. */
  QUICK_REBOOT,
  FAILED_SYNC,
  FAILED_APPLY,
  /** A peer is told that its disk is nearly full, and keeps no log for laggards. */
  LOW_DISK,
  PAUSE,
  SLOW_THREADS,
  CLOCK_JUMP,
  /** A file of a killed peer is flipped, truncated or deleted. */
  DAMAGED_FILE,
  /** A bit flips in the checkpoint of a running peer. */
  ROTTEN_CHECKPOINT,
  WIPE,
  /** A data folder is copied, and the copy is put back after the episode. */
  OLDER_COPY,
  /** A peer is recovered into a cluster of its own while the old one runs. */
  SECESSION,
  ADD_MEMBER,
  REMOVE_MEMBER,
  HAND_OVER,
  /** A peer stops in good order. That is the work of a server, so no seed draws it by itself. */
  STOP,
  /** The peers that run release 1 are restarted on this release, in quick succession. */
  ROLL_OUT,
  /** A peer is restarted on release 1. */
  GO_BACK,
  /** The leader is asked to raise the version. Another fault follows at once. */
  RAISE_VERSION;

  /** Whether any seed can draw it. A run is given the others. */
  boolean isDrawn() {
    return compareTo(STOP) < 0;
  }

  /** Whether it begins in the network, and so can strike in the middle of a peer's turn. */
  boolean isOfTheNetwork() {
    return compareTo(FADING) <= 0;
  }
}
