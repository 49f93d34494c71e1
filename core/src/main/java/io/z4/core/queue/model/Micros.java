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

  public static long afterSeconds(long micros, long seconds) {
    return after(micros, Math.min(seconds, LATEST / 1_000_000) * 1_000_000);
  }

  /** Returns the next whole second, so that one timer serves all that ends within a second. */
  public static long nextSecond(long micros) {
    return micros == NEVER ? NEVER : (micros / 1_000_000 + 1) * 1_000_000;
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
