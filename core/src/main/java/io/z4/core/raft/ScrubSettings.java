package io.z4.core.raft;

/**
 * How a peer scrubs its files.
 *
 * @param pauseMillis the time before each pass
 * @param bytesPerSecond how fast a pass reads at most
 */
public record ScrubSettings(long pauseMillis, long bytesPerSecond) {
  public static final ScrubSettings DEFAULT = new ScrubSettings(300_000, 4 << 20);
}
