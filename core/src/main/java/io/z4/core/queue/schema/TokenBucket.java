package io.z4.core.queue.schema;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.model.Micros;

/**
 * The allowance of deliveries under a rate limit. It fills with time, up to the burst. A rate of 0
 * means no limit, and a burst of 0 means one second's worth and at least one task.
 */
public record TokenBucket(double tokens, long atMicros) {
  public static final TokenBucket FULL = new TokenBucket(Double.POSITIVE_INFINITY, 0);

  static TokenBucket read(ByteReader in) {
    return new TokenBucket(Double.longBitsToDouble(in.fixed(8)), in.number());
  }

  ByteWriter write(ByteWriter out) {
    return out.fixed(Double.doubleToLongBits(tokens), 8).number(atMicros);
  }

  public static double capacity(double rate, long burst) {
    return burst == 0 ? Math.max(1, rate) : (double) burst;
  }

  /** Returns the bucket refilled up to a time. A clock that has gone back adds no tokens. */
  public TokenBucket at(long nowMicros, double rate, long burst) {
    return rate == 0
        ? FULL
        : new TokenBucket(
            Math.min(
                capacity(rate, burst), tokens + Math.max(0, nowMicros - atMicros) * rate / 1e6),
            nowMicros);
  }

  public long wholeTokens() {
    return (long) tokens;
  }

  /** How many more leases the tokens and a limit on leases allow. A limit of 0 is none. */
  long allowance(long maxLeased, long leased) {
    return maxLeased == 0
        ? wholeTokens()
        : Math.max(0, Math.min(wholeTokens(), maxLeased - leased));
  }

  public TokenBucket minus(int deliveries) {
    return new TokenBucket(tokens - deliveries, atMicros);
  }

  /** When the bucket will hold this many tokens. */
  public long microsOf(double wantedTokens, double rate) {
    return Micros.after(atMicros, (long) Math.ceil((wantedTokens - tokens) / rate * 1e6));
  }
}
