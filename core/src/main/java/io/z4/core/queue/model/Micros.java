package io.z4.core.queue.model;

import java.time.Instant;

/** Times as microseconds since 1970, the unit of every stored time. */
public final class Micros {
  /** Later than any time. */
  public static final long NEVER = Long.MAX_VALUE;

  /** The last microsecond of the year 9999. */
  public static final long LATEST = 253_402_300_799_999_999L;

  private Micros() {}

  /** Adds a delay, which must not be negative, and caps the sum at {@link #LATEST}. */
  public static long after(long micros, long delayMicros) {
    return micros + Math.min(delayMicros, LATEST - micros);
  }

  /** Converts an instant, rounding down to a microsecond. */
  public static long of(Instant time) {
    return time.getEpochSecond() * 1_000_000 + time.getNano() / 1000;
  }

  public static Instant toInstant(long micros) {
    return Instant.ofEpochSecond(
        Math.floorDiv(micros, 1_000_000), Math.floorMod(micros, 1_000_000) * 1000L);
  }
}
