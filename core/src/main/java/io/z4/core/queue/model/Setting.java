package io.z4.core.queue.model;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.NewerVersionException;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The settings of a queue. The value 0 switches a limit off. A stored queue holds only the settings
 * that were configured.
 */
public enum Setting {
  ACK_DEADLINE_SECONDS(1, 300),
  MAX_IN_FLIGHT(2, 256),
  MAX_ATTEMPTS(3, 0),
  RETRY_MIN_MILLIS(4, 1000),
  RETRY_MAX_MILLIS(5, 3_600_000),
  DEDUP_WINDOW_SECONDS(6, 300),
  /** The value is 1 if the queue is paused, and otherwise 0. */
  PAUSED(7, 0),
  MAX_TASKS(8, 0),
  /** The value holds the bits of a double; see {@link #ratePerSecond}. */
  RATE_PER_SECOND(9, 0),

  // The settings from here on need version 2.

  KEEP_SECONDS(10, PushOptions.KEEP_UNSET),
  MAX_RUN_SECONDS(11, 0),
  MAX_LEASED(12, 0),
  TENANT_MAX_LEASED(13, 0),
  /** The value holds the bits of a double; see {@link #tenantRatePerSecond}. */
  TENANT_RATE_PER_SECOND(14, 0),
  /** The value 0 means one second's worth. */
  RATE_BURST(15, 0);

  /** By how much the longest back-off of an attempt exceeds the shortest. */
  private static final double JITTER = 1.25;

  public final int code;
  private final long defaultValue;

  Setting(int code, long defaultValue) {
    this.code = code;
    this.defaultValue = defaultValue;
  }

  /** This setting's value among those given, or its default. */
  public long in(Map<Setting, Long> given) {
    Long value = given.get(this);
    return value == null ? defaultValue : value;
  }

  public static double ratePerSecond(Map<Setting, Long> given) {
    return Double.longBitsToDouble(RATE_PER_SECOND.in(given));
  }

  public static double tenantRatePerSecond(Map<Setting, Long> given) {
    return Double.longBitsToDouble(TENANT_RATE_PER_SECOND.in(given));
  }

  /**
   * The delay before a retry, which doubles with each attempt. The jitter, from 0 to 255, spreads
   * retries without leaving the minimum or the maximum.
   */
  public static long backOffMicros(Map<Setting, Long> given, int attempt, int jitter) {
    double max =
        RETRY_MAX_MILLIS.in(given) == 0 ? Micros.LATEST / 1e3 : (double) RETRY_MAX_MILLIS.in(given);
    double min = Math.min(max, (double) RETRY_MIN_MILLIS.in(given));
    double longest = Math.min(max, Math.scalb(min, attempt - 1) * JITTER);
    double shortest = Math.max(min, longest / JITTER);
    return (long) (1000 * (shortest + (longest - shortest) * jitter / 255));
  }

  /**
   * Lowers the default first back-off to a longest one that is below it. If the first one was set,
   * it returns what is wrong instead.
   */
  public static @Nullable String reconcileBackOff(Map<Setting, Long> given) {
    long first = RETRY_MIN_MILLIS.in(given);
    long longest = RETRY_MAX_MILLIS.in(given);
    if (longest == 0 || first <= longest || given.putIfAbsent(RETRY_MIN_MILLIS, longest) == null) {
      return null;
    }
    return "queue.retry_min_millis would be %s, and must be at most queue.retry_max_millis, which would be %s; set both"
        .formatted(first, longest);
  }

  public static void write(Map<Setting, Long> given, ByteWriter out) {
    out.list(
        new TreeMap<>(given).entrySet(),
        (entry, to) -> to.oneByte(entry.getKey().code).number(entry.getValue()));
  }

  public static Map<Setting, Long> read(ByteReader in) {
    return in.list(from -> Map.entry(ofCode(from.oneByte()), from.number())).stream()
        .collect(Collectors.toUnmodifiableMap(Map.Entry::getKey, Map.Entry::getValue));
  }

  public static Setting ofCode(int code) {
    for (Setting setting : values()) {
      if (setting.code == code) {
        return setting;
      }
    }
    throw new NewerVersionException("a queue has the setting " + code);
  }
}
