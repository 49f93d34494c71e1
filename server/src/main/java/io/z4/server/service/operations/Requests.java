package io.z4.server.service.operations;

import static io.z4.server.error.ServiceException.invalid;

import com.google.protobuf.Timestamp;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.protocol.OnConflict;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.TaskReference;
import io.z4.protocol.rpc.Limits;
import io.z4.protocol.rpc.Names;
import io.z4.server.error.ServiceException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Checks requests and turns them into commands. A bad one causes a {@link ServiceException}. */
public final class Requests {

  private static final long MAX_SECONDS = Micros.LATEST / 1_000_000;

  private static final int MAX_PAGE_SIZE = 1000;
  private static final int MAX_PAYLOAD_PART_BYTES = 4096;

  /** Each step of a purge, a redrive or a move logs its filter. */
  private static final int MAX_FILTER_BYTES = 16 << 10;

  private Requests() {}

  public static String name(String field, String name) {
    if (!Names.isValid(name)) {
      throw invalid(field + " must be " + Names.RULE);
    }
    return name;
  }

  static void refuseIf(@Nullable String fault) {
    if (fault != null) {
      throw invalid(fault);
    }
  }

  public static Command.Push push(PushTaskRequest request) {
    refuseIf(Limits.fault(request));
    return new Command.Push(
        request.getQueue(),
        Body.of(request.getMetadataMap(), request.getPayload().asReadOnlyByteBuffer()),
        request.hasScheduleTime() ? time(request.getScheduleTime()) : null,
        clampedMicros(Math.max(0, request.getTtsSeconds()) * 1000 + request.getDelayMillis()),
        new PushOptions(
            request.getDedupKey(),
            request.getPriority(),
            request.getGroupKey(),
            Math.min(MAX_SECONDS, request.getTtlSeconds()),
            request.getKey(),
            request.getOnConflict() == OnConflict.ON_CONFLICT_REPLACE,
            request.hasKeepSeconds()
                ? Math.min(MAX_SECONDS, request.getKeepSeconds())
                : PushOptions.KEEP_UNSET,
            request.getTenant(),
            request.getStage(),
            request.getAfterCount() == 0
                ? List.of()
                : request.getAfterList().stream().distinct().toList(),
            request.getAfterFailures()));
  }

  /** Checks the pushes in the repeated field of this name. */
  public static List<Command.Push> pushAll(String field, List<PushTaskRequest> requests) {
    if (requests.size() > Limits.MAX_BATCH_TASKS) {
      throw invalid(
          "%s has %d items, and the limit is %d"
              .formatted(field, requests.size(), Limits.MAX_BATCH_TASKS));
    }
    List<Command.Push> pushes = new ArrayList<>(requests.size());
    try {
      requests.forEach(task -> pushes.add(push(task)));
    } catch (ServiceException bad) {
      throw invalid(field + "[" + pushes.size() + "]." + bad.getMessage());
    }
    return pushes;
  }

  /** Checks a key or a tenant. */
  public static String key(String field, String key) {
    refuseIf(Limits.keyFault(field, key));
    return key;
  }

  static long clampedMicros(long millis) {
    return Math.max(0, Math.min(millis, MAX_SECONDS * 1000)) * 1000;
  }

  static Set<TaskState> states(io.z4.protocol.TaskState state) {
    return switch (state) {
      case TASK_STATE_UNSPECIFIED -> TaskState.UNFINISHED;
      case TASK_STATE_READY -> Set.of(TaskState.READY);
      case TASK_STATE_SCHEDULED -> Set.of(TaskState.SCHEDULED);
      case TASK_STATE_LEASED -> Set.of(TaskState.LEASED);
      case TASK_STATE_DEAD -> Set.of(TaskState.DEAD);
      case TASK_STATE_BLOCKED -> Set.of(TaskState.BLOCKED);
      case TASK_STATE_DONE -> Set.of(TaskState.DONE);
      case TASK_STATE_CANCELLED -> Set.of(TaskState.CANCELLED);
      case UNRECOGNIZED -> throw invalid("state must be one of TaskState");
    };
  }

  static int pageSize(int asked, int fallback) {
    return notNegative("page_size", asked) == 0 ? fallback : Math.min(asked, MAX_PAGE_SIZE);
  }

  /** Returns the name after which a page of queues or schedules begins. */
  static String nameInPageToken(String pageToken) {
    return pageToken.isEmpty() ? "" : name("page_token", pageToken);
  }

  static Instant time(Timestamp time) {
    refuseIf(Limits.fault(time));
    return Instant.ofEpochSecond(time.getSeconds(), time.getNanos());
  }

  /**
   * Checks the reference and returns its id. That is {@link TaskId#NONE} for a key, and for text
   * that cannot be any task's id.
   */
  public static TaskId taskId(TaskReference reference) {
    name("reference.queue", reference.getQueue());
    if (reference.getTaskId().isEmpty() == key("reference.key", reference.getKey()).isEmpty()) {
      throw invalid(
          reference.getKey().isEmpty()
              ? "reference.task_id must not be empty, unless reference.key is given"
              : "reference has a task_id and a key; give one of them");
    }
    return Objects.requireNonNullElse(TaskId.parse(reference.getTaskId()), TaskId.NONE);
  }

  /** Checks the reference, and returns the command for the task that it names by id or by key. */
  public static Command onTask(TaskReference reference, Function<TaskId, Command.OnTask> command) {
    Command.OnTask byId = command.apply(taskId(reference));
    return reference.getKey().isEmpty() ? byId : new Command.Keyed(reference.getKey(), byId);
  }

  static TaskFilter filter(io.z4.protocol.TaskFilter filter) {
    atMost(
        "filter.error_contains",
        filter.getErrorContainsBytes().size(),
        WorkRequests.MAX_TEXT_BYTES);
    atMost(
        "filter.payload_contains", filter.getPayloadContainsBytes().size(), MAX_PAYLOAD_PART_BYTES);
    atMost("filter", filter.getSerializedSize(), MAX_FILTER_BYTES);
    return new TaskFilter(
        filter.hasTenant() ? key("filter.tenant", filter.getTenant()) : null,
        filter.getStage().isEmpty() ? "" : name("filter.stage", filter.getStage()),
        key("filter.group_key", filter.getGroupKey()),
        Map.copyOf(filter.getMetadataMap()),
        filter.getErrorContains(),
        filter.getPayloadContains());
  }

  static void atMost(String field, int bytes, int limit) {
    if (bytes > limit) {
      throw invalid("%s has %d bytes, and the limit is %d".formatted(field, bytes, limit));
    }
  }

  static long notNegative(String field, long value) {
    if (value < 0) {
      throw invalid(field + " is " + value + ", and must be at least 0");
    }
    return value;
  }
}
