package io.z4.core.queue.schema;

import io.z4.core.queue.model.Micros;

/**
 * A queue's allowance of deliveries under its rate limit. It fills with time, up to one second's
 * worth and at least one task. A rate of 0 means no limit.
 */
public record TokenBucket(double tokens, long atMicros) {
  static final TokenBucket FULL = new TokenBucket(Double.POSITIVE_INFINITY, 0);

  /** Returns the bucket refilled up to a time. A clock that has gone back adds no tokens. */
  public TokenBucket at(long nowMicros, double rate) {
    return rate == 0
        ? FULL
        : new TokenBucket(
            Math.min(Math.max(1, rate), tokens + Math.max(0, nowMicros - atMicros) * rate / 1e6),
            nowMicros);
  }

  public long wholeTokens() {
    return (long) tokens;
  }

  public TokenBucket minus(int deliveries) {
    return new TokenBucket(tokens - deliveries, atMicros);
  }

  public long nextTokenMicros(double rate) {
    return Micros.after(atMicros, (long) Math.ceil((1 - tokens) / rate * 1e6));
  }
}
