package io.z4.core.queue.machine;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.Counters;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRecord.GroupRole;
import io.z4.core.queue.schema.TokenBucket;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Moves one queue's tasks between states. Only the counts and the lowest key of each index are in
 * memory.
 */
final class TaskQueue {
  private static final String EXPIRED = "expired";
  private static final String UNACKED = "the lease ended without an ack";

  final QueueRecord record;
  final QueueIndexes indexes;
  final DedupKeys dedupKeys;
  private final Tables tables;
  private final Counters counters;
  private final Consumer<Outcome.EndedLease> endedLeases;

  TaskQueue(
      QueueRecord record,
      Tables tables,
      Counters counters,
      Consumer<Outcome.EndedLease> endedLeases) {
    this.record = record;
    this.tables = tables;
    this.counters = counters;
    this.endedLeases = endedLeases;
    indexes = new QueueIndexes(record, tables);
    dedupKeys = new DedupKeys(record, tables);
  }

  Task push(Body body, @Nullable Instant scheduleTime, PushOptions options, long nowMicros) {
    TaskId id = new TaskId(++counters.lastSequence, counters.origin);
    TaskRecord task = new TaskRecord(id, record.number, nowMicros);
    task.options = options.withoutDedupKey();
    task.storeBody(tables, body);
    setTime(task, scheduleTime, nowMicros);
    indexes.add(task);
    tables.insert(Table.TASKS, Keys.task(id.sequence()), task.encode());
    dedupKeys.remember(options.dedupKey(), id, nowMicros);
    return task.toTask(record.name, body);
  }

  @Nullable TaskRecord find(TaskId id) {
    TaskRecord task = TaskRecord.find(tables, id.sequence());
    return task != null && task.queue == record.number && task.id.equals(id) ? task : null;
  }

  Task toTask(TaskRecord task) {
    return task.toTask(record.name, task.body(tables));
  }

  void remove(TaskRecord task) {
    detach(task);
    leaveGroup(task);
    task.delete(tables);
  }

  long deliverable(long nowMicros) {
    return Setting.PAUSED.in(record.settings) != 0
        ? 0
        : Math.min(record.ready - record.waiting, bucket(nowMicros).wholeTokens());
  }

  List<Task> lease(int maxTasks, long maxBytes, long nowMicros) {
    List<Task> tasks = new ArrayList<>();
    long bytes = 0;
    for (long sequence : indexes.firstInOrder(Math.min(maxTasks, deliverable(nowMicros)))) {
      if (bytes >= maxBytes) {
        break;
      }
      TaskRecord task = TaskRecord.load(tables, sequence);
      boolean expired = task.mayExpire() && task.expiresMicros < nowMicros;
      detach(task);
      if (expired || isOutOfAttempts(task)) {
        // The expiry timer is late, or the limit of attempts was lowered. If this task was a head,
        // its successor may now come before the rest of this list, so the loop stops.
        boolean wasHead = task.role == GroupRole.HEAD;
        makeDead(task, expired ? EXPIRED : UNACKED);
        if (wasHead) {
          break;
        }
      } else {
        tasks.add(lease(task, nowMicros));
        bytes += task.bodyBytes() + task.lastError.length();
      }
    }
    record.bucket = bucket(nowMicros).minus(tasks.size());
    return tasks;
  }

  private Task lease(TaskRecord task, long nowMicros) {
    task.attempt = (int) Math.min(Integer.MAX_VALUE, task.attempt + 1L);
    if (task.attempt > 1) {
      task.lastRetryMicros = nowMicros;
    }
    long leaseMicros = Setting.ACK_DEADLINE_SECONDS.in(record.settings) * 1_000_000;
    grantLease(task, counters.lastLease + 1, nowMicros + leaseMicros);
    if (task.scheduleTime == null) {
      record.lastUnscheduled = task.id;
    } else {
      record.lastScheduled = task.id;
    }
    return toTask(task);
  }

  void extend(TaskRecord task, long deadlineMicros) {
    unindex(task);
    grantLease(task, task.lease, deadlineMicros);
  }

  private void grantLease(TaskRecord task, long lease, long deadlineMicros) {
    task.state = TaskState.LEASED;
    task.lease = lease;
    task.grant = ++counters.lastLease;
    task.deadlineMicros = deadlineMicros;
    save(task);
  }

  /** Returns a leased task to its former position, or makes it dead after its last attempt. */
  void release(TaskRecord task, boolean countAttempt) {
    detach(task);
    if (!countAttempt) {
      uncountAttempt(task);
    }
    if (isOutOfAttempts(task)) {
      makeDead(task, UNACKED);
    } else {
      task.state = TaskState.READY;
      save(task);
    }
  }

  void nack(TaskRecord task, Command.Nack nack, long nowMicros) {
    detach(task);
    task.lastError = nack.error().isEmpty() ? task.lastError : nack.error();
    long delay =
        nack.delayMicros() < 0
            ? Setting.backOffMicros(record.settings, task.attempt, nack.jitter())
            : nack.delayMicros();
    if (isOutOfAttempts(task)) {
      makeDead(task, "");
      return;
    }
    if (delay > 0) {
      setTime(task, Micros.toInstant(Micros.after(nowMicros, delay)), nowMicros);
    } else {
      makeReady(task);
    }
    save(task);
  }

  /**
   * Moves a task to a new time. A task that has used its last attempt gets that attempt back, since
   * it could not be delivered otherwise.
   */
  void reschedule(TaskRecord task, @Nullable Instant time, long nowMicros) {
    detach(task);
    if (task.role == GroupRole.WAITING) {
      leaveGroup(task);
    }
    if (isOutOfAttempts(task)) {
      task.attempt = (int) Setting.MAX_ATTEMPTS.in(record.settings);
      uncountAttempt(task);
    }
    setTime(task, time == null ? Micros.toInstant(nowMicros - 1) : time, nowMicros);
    save(task);
  }

  void redrive(TaskRecord task) {
    detach(task);
    task.attempt = 0;
    task.lastRetryMicros = 0;
    task.options = task.options.withoutTtl();
    makeReady(task);
    save(task);
  }

  /** Ends overdue leases, readies due tasks and makes expired ones dead. Returns their number. */
  int advance(int maxTasks, long nowMicros) {
    Consumer<TaskRecord> endLease = task -> release(task, true);
    int moved = forEach(indexes.leased.before(nowMicros, maxTasks), endLease);
    if (counters.orphanDeadlineMicros < nowMicros) {
      long wanted = Math.min(record.orphans, maxTasks - moved);
      moved += forEach(indexes.firstGrantedUpTo(counters.lastOrphanLease, wanted), endLease);
    }
    List<Long> due = indexes.scheduled.before(nowMicros, maxTasks - moved);
    moved += forEach(due, task -> save(makeReady(detach(task))));
    List<Long> expired = indexes.expiring.before(nowMicros, maxTasks - moved);
    return moved + forEach(expired, task -> makeDead(detach(task), EXPIRED));
  }

  /** A time before which {@link #advance} has no work. */
  long advanceMicros() {
    return record.orphans == 0
        ? indexes.floorMicros()
        : Math.min(indexes.floorMicros(), counters.orphanDeadlineMicros);
  }

  /** See {@link Outcome.Touched#wakeMicros}. */
  long wakeMicros(long nowMicros) {
    long wake = Math.min(advanceMicros(), dedupKeys.wakeMicros());
    TokenBucket bucket = bucket(nowMicros);
    boolean throttled = bucket.wholeTokens() == 0 && record.ready > record.waiting;
    return throttled
        ? Math.min(wake, bucket.nextTokenMicros(Setting.ratePerSecond(record.settings)))
        : wake;
  }

  void configure(Map<Setting, Long> changes, long nowMicros) {
    record.bucket = bucket(nowMicros);
    Map<Setting, Long> settings = new HashMap<>(record.settings);
    settings.putAll(changes);
    record.settings = Map.copyOf(settings);
  }

  /** Loads each task only in its turn, since changing one may change the next of its group. */
  int forEach(List<Long> sequences, Consumer<TaskRecord> change) {
    for (long sequence : sequences) {
      change.accept(TaskRecord.load(tables, sequence));
    }
    return sequences.size();
  }

  private TokenBucket bucket(long nowMicros) {
    return record.bucket.at(nowMicros, Setting.ratePerSecond(record.settings));
  }

  private boolean isOutOfAttempts(TaskRecord task) {
    long limit = Setting.MAX_ATTEMPTS.in(record.settings);
    return limit > 0 && task.attempt >= limit;
  }

  private static void uncountAttempt(TaskRecord task) {
    if (--task.attempt < 2) {
      task.lastRetryMicros = 0;
    }
  }

  // The next four methods expect a task that has been detached from the indexes.

  private void setTime(TaskRecord task, @Nullable Instant time, long nowMicros) {
    task.scheduleTime = time;
    task.expiresMicros =
        Math.max(task.dueMicros(), nowMicros) + task.options.ttlSeconds() * 1_000_000;
    // Due times are rounded down, so only an earlier microsecond has certainly passed.
    if (time == null || task.dueMicros() < nowMicros) {
      makeReady(task);
    } else {
      task.state = TaskState.SCHEDULED;
    }
  }

  private TaskRecord makeReady(TaskRecord task) {
    task.state = TaskState.READY;
    task.position = ++counters.lastPosition;
    if (!task.options.groupKey().isEmpty() && task.role == GroupRole.NONE) {
      TaskGroups.join(task, tables);
    }
    return task;
  }

  /** A consumer's error is kept in place of {@code error}, unless the task has expired. */
  private void makeDead(TaskRecord task, String error) {
    leaveGroup(task);
    task.state = TaskState.DEAD;
    task.position = ++counters.lastPosition;
    task.lastError = task.lastError.isEmpty() || error.equals(EXPIRED) ? error : task.lastError;
    save(task);
  }

  private void leaveGroup(TaskRecord task) {
    TaskRecord next = TaskGroups.leave(task, tables);
    if (next != null) {
      detach(next).role = GroupRole.HEAD;
      save(next);
    }
  }

  /** Takes a task out of the indexes, and ends its lease. */
  private TaskRecord detach(TaskRecord task) {
    unindex(task);
    if (task.state == TaskState.LEASED) {
      endedLeases.accept(new Outcome.EndedLease(task.id, task.lease));
      task.lease = 0;
      task.grant = 0;
    }
    return task;
  }

  private void unindex(TaskRecord task) {
    indexes.remove(task);
    if (task.state == TaskState.LEASED && task.grant <= counters.lastOrphanLease) {
      record.orphans--;
    }
  }

  private void save(TaskRecord task) {
    indexes.add(task);
    tables.put(Table.TASKS, Keys.task(task.id.sequence()), task.encode());
  }
}
