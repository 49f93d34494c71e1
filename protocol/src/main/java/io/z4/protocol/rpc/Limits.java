package io.z4.protocol.rpc;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.Timestamp;
import io.z4.protocol.OnConflict;
import io.z4.protocol.PushTaskRequest;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/** The limits on a push. The server enforces them, and a client can check them beforehand. */
public final class Limits {
  public static final int MAX_REQUEST_BYTES = 4_000_000;
  public static final int MAX_BATCH_TASKS = 10_000;

  public static final int MAX_RESULT_BYTES = 1_000_000;

  private static final int MAX_AFTER = 100;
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
    }
    String fault = keyFault("dedup_key", push.getDedupKey());
    fault = fault == null ? keyFault("group_key", push.getGroupKey()) : fault;
    fault = fault == null ? keyFault("key", push.getKey()) : fault;
    fault = fault == null ? keyFault("tenant", push.getTenant()) : fault;
    fault = fault == null ? outcomeFault(push) : fault;
    fault = fault == null ? stageFault(push) : fault;
    return fault == null ? timeFault(push) : fault;
  }

  private static @Nullable String outcomeFault(PushTaskRequest push) {
    if (push.getOnConflict() == OnConflict.UNRECOGNIZED) {
      return "on_conflict is " + push.getOnConflictValue() + ", and must be keep or replace";
    } else if (push.getOnConflictValue() != 0 && push.getKey().isEmpty()) {
      return "on_conflict needs a key";
    } else if (push.getKeepSeconds() < 0) {
      return "keep_seconds is " + push.getKeepSeconds() + ", and must be at least 0";
    }
    return null;
  }

  private static @Nullable String stageFault(PushTaskRequest push) {
    if (!push.getStage().isEmpty() && !Names.isValid(push.getStage())) {
      return "stage must be " + Names.RULE;
    } else if (push.getAfterCount() > MAX_AFTER) {
      return "after has %d stages, and the limit is %d".formatted(push.getAfterCount(), MAX_AFTER);
    } else if (push.getAfterFailures() && push.getAfterCount() == 0) {
      return "after_failures needs a stage in after";
    }
    for (int i = 0; i < push.getAfterCount(); i++) {
      if (!Names.isValid(push.getAfter(i))) {
        return "after[" + i + "] must be " + Names.RULE;
      }
    }
    return null;
  }

  private static @Nullable String timeFault(PushTaskRequest push) {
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

  /** What is wrong with a key or a tenant, which may be any short text; null if nothing is. */
  public static @Nullable String keyFault(String field, String key) {
    return key.length() > MAX_KEY_BYTES / 3 && key.getBytes(UTF_8).length > MAX_KEY_BYTES
        ? field + " must be at most " + MAX_KEY_BYTES + " bytes"
        : null;
  }
}
