package io.z4.protocol.rpc;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.Timestamp;
import io.z4.protocol.PushTaskRequest;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/** The limits on a push. The server enforces them, and a client can check them beforehand. */
public final class Limits {
  public static final int MAX_REQUEST_BYTES = 4_000_000;
  public static final int MAX_BATCH_TASKS = 10_000;

  private static final int MAX_KEY_BYTES = 255;
  private static final int MAX_PRIORITY = 1000;
  private static final long MIN_SECONDS = Instant.parse("0001-01-01T00:00:00Z").getEpochSecond();
  private static final long MAX_SECONDS = Instant.parse("9999-12-31T23:59:59Z").getEpochSecond();

  private Limits() {}

  /**
   * What is wrong with a push, beginning with the field; null if nothing is. Its size is not
   * checked.
   */
  public static @Nullable String fault(PushTaskRequest push) {
    if (!Names.isValid(push.getQueue())) {
      return "queue must be " + Names.RULE;
    } else if (push.getPriority() < -MAX_PRIORITY || push.getPriority() > MAX_PRIORITY) {
      return "priority is " + push.getPriority() + ", and must be from -1000 to 1000";
    } else if (push.getTtlSeconds() < 0) {
      return "ttl_seconds is " + push.getTtlSeconds() + ", and must be at least 0";
    } else if (isTooLong(push.getDedupKey()) || isTooLong(push.getGroupKey())) {
      return (isTooLong(push.getDedupKey()) ? "dedup_key" : "group_key")
          + " must be at most "
          + MAX_KEY_BYTES
          + " bytes";
    }
    return switch (push.getScheduleCase()) {
      case SCHEDULE_TIME -> fault(push.getScheduleTime());
      case TTS_SECONDS -> delayFault("tts_seconds", push.getTtsSeconds(), push.getTtsSeconds());
      case DELAY_MILLIS ->
          delayFault("delay_millis", push.getDelayMillis(), push.getDelayMillis() / 1000);
      case SCHEDULE_NOT_SET -> null;
    };
  }

  public static @Nullable String fault(Timestamp time) {
    boolean valid =
        time.getSeconds() >= MIN_SECONDS
            && time.getSeconds() <= MAX_SECONDS
            && time.getNanos() >= 0
            && time.getNanos() <= 999_999_999;
    return valid
        ? null
        : "schedule_time must be in the years 1 to 9999, with nanos from 0 to 999999999";
  }

  private static @Nullable String delayFault(String field, long value, long seconds) {
    return seconds <= MAX_SECONDS - Instant.now().getEpochSecond()
        ? null
        : field + " is " + value + ", and must end within the year 9999";
  }

  private static boolean isTooLong(String key) {
    return key.length() > MAX_KEY_BYTES / 3 && key.getBytes(UTF_8).length > MAX_KEY_BYTES;
  }
}
