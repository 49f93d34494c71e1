package io.z4.core.queue.machine;

import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskHistory;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.Place;
import io.z4.core.queue.schema.StoredBytes;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRecord.GroupRole;
import io.z4.core.queue.schema.TaskRows;
import java.nio.ByteBuffer;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * Moves a task between its states, and tells its group, its key and its stage. {@link Attempts} has
 * the leased state. Unless a method says otherwise, it expects a task that has been taken out of
 * the indexes.
 */
final class TaskLifecycle {
  static final String EXPIRED = "expired";
  static final ByteBuffer NO_RESULT = TaskHistory.NONE.result();

  /** One batch reports watched tasks up to this size, and then only their ids. */
  private static final int MAX_REPORTED_BYTES = 8 << 20;

  private final MachineState state;

  TaskLifecycle(MachineState state) {
    this.state = state;
  }

  /** Creates a task that {@link Pushes} has admitted. */
  Task create(TaskQueue queue, Body body, @Nullable Instant scheduleTime, PushOptions options) {
    TaskId id = new TaskId(++state.counters.lastSequence, state.counters.origin);
    TaskRecord task = new TaskRecord(id, queue.record.number, state.nowMicros());
    task.options = options.withoutDedupKey();
    task.body = StoredBytes.store(state.tables, id.sequence(), StoredBytes.BODY, body.bytes);
    state.stages.count(task, Standing.NONE, Standing.PENDING);
    state.keys.claim(queue, task);
    if (mustWait(task)) {
      task.scheduleTime = scheduleTime;
      task.state = TaskState.BLOCKED;
      state.stages.countWaiter(task, 1);
    } else {
      setTime(queue, task, scheduleTime);
    }
    state.indexes.save(queue, task);
    return task.toTask(queue.record.name, body, NO_RESULT);
  }

  private boolean mustWait(TaskRecord task) {
    return state.keys.waitsForReplaced(task) || !state.stages.allLet(task.options);
  }

  /**
   * Releases a task, which is in the indexes, if it is blocked and has nothing left to wait for.
   */
  void unblockIfFree(TaskQueue queue, TaskRecord task) {
    if (task.state == TaskState.BLOCKED && !mustWait(task)) {
      state.stages.countWaiter(state.indexes.unindex(queue, task), -1);
      setTime(queue, task, task.scheduleTime);
      state.indexes.save(queue, task);
    }
  }

  /** Makes a task scheduled or ready. The caller saves it. */
  void setTime(TaskQueue queue, TaskRecord task, @Nullable Instant time) {
    task.scheduleTime = time;
    task.expiresMicros =
        Math.max(task.dueMicros(), state.nowMicros()) + task.options.ttlSeconds() * 1_000_000;
    // Due times are rounded down, so only an earlier microsecond has certainly passed.
    if (time == null || task.dueMicros() < state.nowMicros()) {
      makeReady(queue, task);
    } else {
      task.state = TaskState.SCHEDULED;
      task.inIndex = !state.isVersion1();
    }
  }

  /** Puts a task behind those that are ready. The caller saves it. */
  TaskRecord makeReady(TaskQueue queue, TaskRecord task) {
    takePlace(queue, task, state.nextPlace());
    task.inIndex = false;
    return task;
  }

  /**
   * Makes a task of a lane ready, at the place of its due time. It is in the indexes before and
   * after.
   */
  void promote(TaskQueue queue, TaskRecord task) {
    takePlace(
        queue,
        state.indexes.unindex(queue, task),
        state.duePlace(task.dueMicros(), task.sequence()));
    task.inIndex = task.isInDeliveryOrder();
    state.indexes.save(queue, task);
  }

  private void takePlace(TaskQueue queue, TaskRecord task, Place place) {
    task.state = TaskState.READY;
    task.placeMicros = place.micros();
    task.position = place.position();
    if (!task.options.groupKey().isEmpty() && task.role == GroupRole.NONE) {
      state.groups.join(queue, task);
    }
  }

  /** A consumer's error is kept in place of {@code error}, unless the task has expired. */
  void makeDead(TaskQueue queue, TaskRecord task, String error) {
    task.lastError = task.lastError.isEmpty() || error.equals(EXPIRED) ? error : task.lastError;
    Place joined = state.isVersion1() ? null : state.groups.placeInGroup(task);
    state.groups.leave(queue, task);
    state.keys.release(task);
    state.stages.count(task, Standing.PENDING, Standing.DEAD);
    task.state = TaskState.DEAD;
    task.inIndex = false;
    task.placeMicros = Place.VERSION_1;
    task.position = ++state.counters.lastPosition;
    String deadLetters = queue.record.deadLetterQueue;
    boolean moves =
        !deadLetters.isEmpty() && task.diedIn.isEmpty() && task.options.stage().isEmpty();
    TaskQueue next = moves ? state.queues.touchOrCreate(deadLetters) : null;
    report(queue, task, next == null ? null : NO_RESULT);
    if (next == null) {
      state.groups.remember(task, joined);
      state.keys.add(task);
      state.indexes.save(queue, task);
    } else {
      task.queue = next.record.number;
      task.diedIn = queue.record.name;
      task.options = task.options.withoutKey();
      startAfresh(next, task);
    }
  }

  /**
   * Makes a dead task, which is in the indexes, ready. Returns false if another task holds its key.
   */
  boolean redrive(TaskQueue queue, TaskRecord task) {
    if (state.keys.isTaken(queue, task.options.key())) {
      return false;
    }
    state.groups.leave(queue, state.indexes.detach(queue, task));
    state.keys.release(task);
    state.stages.count(task, Standing.DEAD, Standing.PENDING);
    task.lapsedLease = 0;
    startAfresh(queue, task);
    return true;
  }

  private void startAfresh(TaskQueue queue, TaskRecord task) {
    task.attempt = 0;
    task.lastRetryMicros = 0;
    task.options = task.options.withoutTtl();
    state.keys.add(makeReady(queue, task));
    state.indexes.save(queue, task);
  }

  /**
   * Moves an unfinished task that is in the indexes, is not leased, and whose key is free in {@code
   * to}.
   */
  void move(TaskQueue from, TaskRecord task, TaskQueue to) {
    Place joined = state.groups.placeInGroup(task);
    state.groups.leave(from, state.indexes.detach(from, task));
    state.keys.release(task);
    report(from, task, null);
    task.queue = to.record.number;
    task.diedIn = "";
    task.lapsedLease = 0;
    TaskState kept = task.state;
    if (kept == TaskState.DEAD) {
      state.groups.remember(task, joined);
    } else if (kept == TaskState.READY || joined != null) {
      // The head of a group joins its new group now, even while it backs off, and so stays ahead.
      makeReady(to, task).state = kept;
    }
    task.inIndex = kept == TaskState.SCHEDULED;
    state.keys.add(task);
    state.indexes.save(to, task);
  }

  /** Ends an unfinished task as done or cancelled, and keeps it if it is to be kept. */
  void finish(TaskQueue queue, TaskRecord task, TaskState end, ByteBuffer result) {
    leave(queue, task, end == TaskState.DONE ? Standing.DONE : Standing.CANCELLED);
    task.state = end;
    task.finishedMicros = state.nowMicros();
    if (state.finished.keep(queue, task, result)) {
      report(queue, task, null);
    } else {
      report(queue, task, result);
      TaskRows.delete(state.tables, task);
    }
    state.keys.wakeSuccessor(queue, task);
  }

  /**
   * Cancels an unfinished task that is in the indexes, or asks its worker to. Returns false if that
   * has been asked before.
   */
  boolean cancel(TaskQueue queue, TaskRecord task) {
    if (task.state != TaskState.LEASED) {
      finish(queue, state.indexes.detach(queue, task), TaskState.CANCELLED, NO_RESULT);
    } else if (task.cancelRequested) {
      return false;
    } else {
      state.indexes.unindex(queue, task).cancelRequested = true;
      state.indexes.save(queue, task);
      state.batch.cancelRequests.add(new Outcome.LeaseId(task.id, task.lease));
    }
    return true;
  }

  /**
   * Removes a task in any state, and keeps no record. An unfinished one counts in its stage as
   * {@code standing}.
   */
  void discard(TaskQueue queue, TaskRecord task, Standing standing) {
    if (task.state.isFinished()) {
      state.keys.release(task);
    } else {
      leave(queue, task, task.replaced && standing != Standing.DONE ? Standing.NONE : standing);
      report(queue, task, null);
      state.keys.wakeSuccessor(queue, task);
    }
    TaskRows.delete(state.tables, task);
  }

  private void leave(TaskQueue queue, TaskRecord task, Standing standing) {
    state.groups.leave(queue, task);
    state.keys.release(task);
    if (task.state == TaskState.BLOCKED) {
      state.stages.countWaiter(task, -1);
    }
    state.stages.count(
        task, task.state == TaskState.DEAD ? Standing.DEAD : Standing.PENDING, standing);
  }

  /**
   * Tells of a watched task's end. With a result, the report holds the task, of which its queue has
   * no record.
   */
  private void report(TaskQueue queue, TaskRecord task, @Nullable ByteBuffer result) {
    if (state.watched.isEmpty() || !state.watched.remove(task.id)) {
      return;
    }
    boolean leftOut = result != null && state.batch.reportedBytes >= MAX_REPORTED_BYTES;
    Task last = null;
    if (result != null && !leftOut) {
      state.batch.reportedBytes += task.weight();
      last = task.toTask(queue.record.name, task.body(state.tables), result);
    }
    state.batch.endedTasks.add(new Outcome.EndedTask(task.id, last, leftOut));
  }
}
