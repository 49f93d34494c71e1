package io.z4.core.queue;

/**
 * The least and the most tokens that a rate limit can hold. The two are equal until a setting
 * changes or the clock goes back, where the rules leave room.
 */
final class ModelRate {
  private static final double ROUNDING = 1e-4;

  private double least = Double.POSITIVE_INFINITY;
  private double most = Double.POSITIVE_INFINITY;
  private long lastMicros;
  private long latestMicros;

  void refill(long now, double rate, long burst) {
    double capacity = rate == 0 ? Double.POSITIVE_INFINITY : burst == 0 ? Math.max(1, rate) : burst;
    least = now < lastMicros ? 0 : least + Math.max(0, now - latestMicros) * rate / 1e6;
    most += Math.max(0, now - lastMicros) * rate / 1e6;
    least = rate == 0 ? capacity : Math.min(capacity, least);
    most = rate == 0 ? capacity : Math.min(capacity, most);
    lastMicros = now;
    latestMicros = Math.max(latestMicros, now);
  }

  void changeSettings() {
    least = 0;
    most = Double.POSITIVE_INFINITY;
  }

  void spend() {
    least = Math.max(0, least - 1);
    most--;
  }

  /** How many deliveries it surely allows, or else how many it possibly does. */
  long allows(boolean surely) {
    return (long) (surely ? least - ROUNDING : most + ROUNDING);
  }
}
