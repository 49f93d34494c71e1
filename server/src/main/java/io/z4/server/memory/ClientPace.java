package io.z4.server.memory;

/**
 * Tells a client that stalls or trickles from one that keeps up. It counts checks and not time, so
 * a pause of the peer is not held against the client. Its owner guards it.
 */
public final class ClientPace {
  private static final int MIN_BYTES_PER_CHECK = 256 << 10;
  private static final int SILENT_BYTES_PER_CHECK = 1024;
  private static final int SLOW_CHECKS = 3;

  private long movedBytes;
  private int slowChecks;
  private int silentChecks;

  /** The client has sent or taken some bytes. */
  public void moved(long bytes) {
    movedBytes += bytes;
  }

  /** The peer no longer waits for the client. */
  public void caughtUp() {
    slowChecks = 0;
    silentChecks = 0;
    movedBytes = 0;
  }

  /** Returns whether the client has stalled. Call it once a second while the peer waits for it. */
  public boolean check() {
    slowChecks = movedBytes >= MIN_BYTES_PER_CHECK ? 0 : slowChecks + 1;
    silentChecks = movedBytes >= SILENT_BYTES_PER_CHECK ? 0 : silentChecks + 1;
    movedBytes = 0;
    return slowChecks >= SLOW_CHECKS;
  }

  /** Whether a client that has stalled is not merely on a slow link. */
  public boolean isSilent() {
    return silentChecks >= SLOW_CHECKS;
  }
}
