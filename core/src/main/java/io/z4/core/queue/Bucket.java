package io.z4.core.queue;

/**
 * A queue's allowance of deliveries under its rate limit. It fills with time, up to one second's
 * worth and at least one task. A rate of 0 means no limit.
 */
record Bucket(double tokens, long atMicros) {
  static final Bucket FULL = new Bucket(Double.POSITIVE_INFINITY, 0);

  /** A clock that has gone back adds nothing. */
  Bucket at(long nowMicros, double rate) {
    return rate == 0
        ? FULL
        : new Bucket(
            Math.min(Math.max(1, rate), tokens + Math.max(0, nowMicros - atMicros) * rate / 1e6),
            nowMicros);
  }

  long wholeTokens() {
    return (long) tokens;
  }

  Bucket minus(int deliveries) {
    return new Bucket(tokens - deliveries, atMicros);
  }

  long nextTokenMicros(double rate) {
    return Micros.after(atMicros, (long) Math.ceil((1 - tokens) / rate * 1e6));
  }
}
