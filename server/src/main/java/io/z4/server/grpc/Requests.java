package io.z4.server.grpc;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.Timestamp;
import io.vertx.core.MultiMap;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.server.StatusException;
import io.z4.core.queue.Body;
import io.z4.core.queue.Command;
import io.z4.core.queue.Micros;
import io.z4.core.queue.Setting;
import io.z4.core.queue.TaskId;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.TaskReference;
import io.z4.server.config.Names;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.Base64;
import java.util.EnumMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Checks requests and turns them into commands. A bad one causes a {@link StatusException}. */
final class Requests {
  private static final long MIN_SECONDS = Instant.parse("0001-01-01T00:00:00Z").getEpochSecond();
  private static final long MAX_SECONDS = Micros.LATEST / 1_000_000;

  private Requests() {}

  static StatusException invalid(String message) {
    return new StatusException(GrpcStatus.INVALID_ARGUMENT, message);
  }

  static String name(String field, String name) {
    if (!Names.isValid(name)) {
      throw invalid(field + " must be " + Names.RULE);
    }
    return name;
  }

  static Command.Push push(PushTaskRequest request) {
    return new Command.Push(
        name("queue", request.getQueue()),
        Body.of(request.getMetadataMap(), request.getPayload().asReadOnlyByteBuffer()),
        request.hasScheduleTime() ? time("schedule_time", request.getScheduleTime()) : null,
        delayMicros(request.getTtsSeconds()));
  }

  private static Instant time(String field, Timestamp time) {
    if (time.getSeconds() < MIN_SECONDS
        || time.getSeconds() > MAX_SECONDS
        || time.getNanos() < 0
        || time.getNanos() > 999_999_999) {
      throw invalid(field + " must be in the years 1 to 9999, with nanos from 0 to 999999999");
    }
    return Instant.ofEpochSecond(time.getSeconds(), time.getNanos());
  }

  private static long delayMicros(long seconds) {
    if (seconds > 0 && seconds > MAX_SECONDS - Instant.now().getEpochSecond()) {
      throw invalid("tts_seconds is " + seconds + ", and must end within the year 9999");
    }
    return Math.max(0, seconds) * 1_000_000;
  }

  /** Checks the reference, and returns its id. Null for text that no task can have as its id. */
  static @Nullable TaskId taskId(TaskReference reference) {
    name("reference.queue", reference.getQueue());
    if (reference.getTaskId().isEmpty()) {
      throw invalid("reference.task_id must not be empty");
    }
    return TaskId.parse(reference.getTaskId());
  }

  static Command.Configure configure(QueueConfig config) {
    Map<Setting, Long> settings = new EnumMap<>(Setting.class);
    if (config.getAckDeadlineSeconds() != 0) {
      settings.put(
          Setting.ACK_DEADLINE_SECONDS,
          notNegative("queue.ack_deadline_seconds", config.getAckDeadlineSeconds()));
    }
    if (config.hasMaxInFlight()) {
      settings.put(
          Setting.MAX_IN_FLIGHT, notNegative("queue.max_in_flight", config.getMaxInFlight()));
    }
    return new Command.Configure(name("queue.id", config.getId()), settings);
  }

  static long notNegative(String field, long value) {
    if (value < 0) {
      throw invalid(field + " is " + value + ", and must be at least 0");
    }
    return value;
  }

  /** The queue that a consumer's call metadata names. */
  static String pulledQueue(MultiMap headers) {
    String binary = headers.get("queue-bin");
    String plain = headers.get("queue");
    if (binary == null && plain == null) {
      throw invalid("the call metadata must name a queue, as queue or queue-bin");
    }
    String field = binary == null ? "queue" : "queue-bin";
    try {
      // A header's characters are its bytes.
      byte[] bytes =
          binary == null
              ? requireNonNull(plain).getBytes(StandardCharsets.ISO_8859_1)
              : Base64.getDecoder().decode(binary);
      return name(field, UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString());
    } catch (CharacterCodingException | IllegalArgumentException e) {
      throw invalid(field + " must be " + Names.RULE);
    }
  }

  /** 0 if the call metadata leaves it to the queue. */
  static int maxInFlight(MultiMap headers) {
    String text = headers.get("max-in-flight");
    if (text == null) {
      return 0;
    }
    long value = text.strip().matches("[0-9]{1,10}") ? Long.parseLong(text.strip()) : 0;
    if (value < 1 || value > Integer.MAX_VALUE) {
      throw invalid("max-in-flight must be a number from 1 to " + Integer.MAX_VALUE);
    }
    return (int) value;
  }
}
