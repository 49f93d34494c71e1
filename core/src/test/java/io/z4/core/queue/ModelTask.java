package io.z4.core.queue;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Failure;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskHistory;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;

/** One task of {@link QueueModel}. */
final class ModelTask {
  final TaskId id;
  final Body body;
  final long created;
  ModelQueue queue;
  PushOptions options;
  TaskState state = TaskState.BLOCKED;
  Instant time;
  long expires;

  /** When it became ready, and when it joined its group or else 0, counted in events. */
  long place;

  long joined;

  int attempt;
  Instant lastRetry;
  String error = "";
  String progress = "";
  final List<Failure> failures = new ArrayList<>();
  Lease lease;

  /** The lease under which it can still be completed late, and the failure that its end added. */
  long lapsedLease;

  Failure lapse;
  boolean cancelRequested;
  boolean replaced;
  String diedIn = "";

  long finished;
  long keptUntil;
  ByteBuffer result = ByteBuffer.allocate(0);

  static final class Lease {
    long number;
    long started;
    long deadline;
    long grace;
    String worker;
    boolean orphan;

    boolean hasStream() {
      return grace != LeaseTerms.NO_STREAM;
    }
  }

  ModelTask(TaskId id, ModelQueue queue, Command.Push push, long now) {
    this.id = id;
    this.queue = queue;
    body = push.body();
    options = push.options().withoutDedupKey();
    created = now;
    time =
        push.scheduleTime() == null && push.delayMicros() > 0
            ? Micros.toInstant(now + push.delayMicros())
            : push.scheduleTime();
  }

  long due() {
    return time == null ? created : Micros.of(time);
  }

  /** The time by which a list sorts the tasks of one state. */
  long sortTime() {
    return state == TaskState.LEASED ? lease.deadline : state.isFinished() ? finished : due();
  }

  boolean mayExpire() {
    return state == TaskState.READY && attempt == 0 && options.ttlSeconds() > 0;
  }

  boolean hasExpired(long now) {
    return mayExpire() && expires < now;
  }

  boolean isOutOfAttempts() {
    return queue.setting(Setting.MAX_ATTEMPTS) > 0
        && attempt >= queue.setting(Setting.MAX_ATTEMPTS);
  }

  boolean isLeasedAs(long number) {
    return lease != null && lease.number == number;
  }

  boolean hasKey(String key) {
    return !key.isEmpty() && options.key().equals(key);
  }

  void setAttempt(int count) {
    attempt = count;
    lastRetry = count > 1 ? lastRetry : null;
  }

  boolean matches(TaskFilter filter) {
    return (filter.tenant() == null || filter.tenant().equals(options.tenant()))
        && (filter.stage().isEmpty() || filter.stage().equals(options.stage()))
        && (filter.groupKey().isEmpty() || filter.groupKey().equals(options.groupKey()))
        && filter.metadata().entrySet().stream().allMatch(body.metadata().entrySet()::contains)
        && error.contains(filter.errorPart())
        && StandardCharsets.ISO_8859_1
            .decode(body.payload())
            .toString()
            .contains(filter.payloadPart());
  }

  Task shown() {
    var history =
        new TaskHistory(
            List.copyOf(failures),
            progress,
            cancelRequested,
            state.isFinished() ? Micros.toInstant(finished) : null,
            result);
    return new Task(
        id,
        queue.name,
        state,
        Micros.toInstant(created),
        time,
        lastRetry,
        attempt,
        lease == null ? 0 : lease.number,
        options,
        error,
        body,
        history);
  }
}
