package io.z4.core.queue.machine;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.Failure;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRecord.GroupRole;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Begins, extends and ends the attempts at a task. Its methods take a task that is in the indexes.
 */
final class Attempts {
  private static final String UNACKED = "the lease ended without an ack";
  private static final String TIMED_OUT = "timed out";
  private static final String RESCHEDULED = "the task was rescheduled";
  private static final long SECOND = 1_000_000;

  private final MachineState state;

  Attempts(MachineState state) {
    this.state = state;
  }

  /** Makes a ready task dead if its expiry timer is late, or the limit of attempts was lowered. */
  boolean diesInstead(TaskQueue queue, TaskRecord task) {
    boolean expired = task.mayExpire() && task.expiresMicros < state.nowMicros();
    if (expired || isOutOfAttempts(queue, task)) {
      state.lifecycle.makeDead(
          queue, state.indexes.detach(queue, task), expired ? TaskLifecycle.EXPIRED : UNACKED);
      return true;
    }
    return false;
  }

  Task begin(TaskQueue queue, TaskRecord task, LeaseTerms terms) {
    state.indexes.unindex(queue, task);
    task.attempt = (int) Math.min(Integer.MAX_VALUE, task.attempt + 1L);
    if (task.attempt > 1) {
      task.lastRetryMicros = state.nowMicros();
    }
    task.state = TaskState.LEASED;
    task.inIndex = false;
    task.lease = state.counters.lastLease + 1;
    task.worker = terms.worker();
    task.progress = "";
    grant(queue, task, terms.micros() == 0 ? -1 : terms.micros(), terms.graceMicros());
    if (task.scheduleTime == null) {
      queue.record.lastUnscheduled = task.id;
    } else {
      queue.record.lastScheduled = task.id;
    }
    state.batch.leasedBytes += task.weight();
    return task.toTask(queue.record.name, task.body(state.tables), TaskLifecycle.NO_RESULT);
  }

  /** Takes its parameters as {@link Command.Heartbeat} has them. */
  void extend(TaskQueue queue, TaskRecord task, long micros, long graceMicros, String progress) {
    state.indexes.unindex(queue, task);
    task.progress = progress.isEmpty() ? task.progress : progress;
    grant(queue, task, micros, graceMicros < 0 ? task.graceMicros : graceMicros);
  }

  private void grant(TaskQueue queue, TaskRecord task, long micros, long graceMicros) {
    if (task.startedMicros == 0 && !state.isVersion1()) {
      task.startedMicros = state.nowMicros();
    }
    task.grant = ++state.counters.lastLease;
    task.graceMicros = graceMicros;
    long length = micros < 0 ? queue.setting(Setting.ACK_DEADLINE_SECONDS) * SECOND : micros;
    task.deadlineMicros =
        Math.min(Micros.after(state.nowMicros(), length), timeOutMicros(queue, task));
    state.indexes.save(queue, task);
  }

  private static long timeOutMicros(TaskQueue queue, TaskRecord task) {
    long seconds = queue.setting(Setting.MAX_RUN_SECONDS);
    return seconds == 0 || task.startedMicros == 0
        ? Micros.NEVER
        : Micros.afterSeconds(task.startedMicros, seconds);
  }

  /** Ends a lease at its deadline. */
  void runOut(TaskQueue queue, TaskRecord task) {
    boolean timedOut = task.deadlineMicros >= timeOutMicros(queue, task);
    task.lastError = timedOut ? TIMED_OUT : task.lastError;
    lapse(queue, task, timedOut ? TIMED_OUT : UNACKED);
  }

  /**
   * Ends a lease whose stream went with an earlier leader, or lets it run on for the stream's own
   * grace time.
   */
  void endOrphan(TaskQueue queue, TaskRecord task) {
    long untilMicros = Micros.after(state.counters.takeOverMicros, task.graceMicros);
    if (task.graceMicros == 0 || untilMicros < state.nowMicros()) {
      lapse(queue, task, UNACKED);
    } else {
      state.indexes.unindex(queue, task);
      task.graceMicros = LeaseTerms.NO_STREAM;
      task.deadlineMicros = Math.min(task.deadlineMicros, untilMicros);
      state.indexes.save(queue, task);
    }
  }

  /** Ends a lease whose stream has ended. */
  void release(TaskQueue queue, TaskRecord task, boolean countAttempt) {
    lapse(queue, task, countAttempt ? UNACKED : null);
  }

  /** Without an error, the attempt is not counted. */
  private void lapse(TaskQueue queue, TaskRecord task, @Nullable String error) {
    task.lapsedLease = state.isVersion1() ? 0 : task.lease;
    task.lapsedAsFailure = error != null;
    if (end(queue, task, error)) {
      putBack(queue, task);
    }
  }

  /** Undoes a lease that no consumer has seen, so the task can still expire. */
  void unsend(TaskQueue queue, TaskRecord task) {
    uncount(state.indexes.detach(queue, task));
    if (livesOn(queue, task)) {
      putBack(queue, task);
    }
  }

  void giveBack(TaskQueue queue, TaskRecord task, long delayMicros) {
    task.lapsedLease = 0;
    if (!end(queue, task, null)) {
      return;
    } else if (delayMicros == 0 || isOutOfAttempts(queue, task)) {
      putBack(queue, task);
    } else {
      retryAfter(queue, task, delayMicros);
    }
  }

  void fail(TaskQueue queue, TaskRecord task, Command.Fail fail) {
    task.lapsedLease = 0;
    task.lastError = fail.error().isEmpty() ? task.lastError : fail.error();
    if (!end(queue, task, fail.error())) {
      return;
    } else if (fail.permanent() || isOutOfAttempts(queue, task)) {
      state.lifecycle.makeDead(queue, task, "");
    } else {
      retryAfter(
          queue,
          task,
          fail.delayMicros() < 0
              ? Setting.backOffMicros(queue.record.settings, task.attempt, fail.jitter())
              : fail.delayMicros());
    }
  }

  /**
   * Moves a pending task to a new time. A task that has used its last attempt gets that attempt
   * back, since it could not be delivered otherwise.
   */
  void reschedule(TaskQueue queue, TaskRecord task, @Nullable Instant time) {
    task.lapsedLease = 0;
    if (task.state != TaskState.LEASED) {
      state.indexes.detach(queue, task);
    } else if (!end(queue, task, RESCHEDULED)) {
      return;
    }
    if (task.role == GroupRole.WAITING) {
      state.groups.leave(queue, task);
    }
    if (isOutOfAttempts(queue, task)) {
      task.attempt = (int) queue.setting(Setting.MAX_ATTEMPTS);
      uncountDelivered(task);
    }
    if (task.state == TaskState.BLOCKED) {
      task.scheduleTime = time;
    } else {
      state.lifecycle.setTime(
          queue, task, time == null ? Micros.toInstant(state.nowMicros() - 1) : time);
    }
    state.indexes.save(queue, task);
  }

  /** Ends a task as done, under its current lease or the one that has lapsed. */
  void complete(TaskQueue queue, TaskRecord task, ByteBuffer result) {
    boolean late = task.state != TaskState.LEASED;
    state.indexes.detach(queue, task);
    if (late && task.lapsedAsFailure) {
      Failure last = task.failures.get(task.failures.size() - 1);
      task.failures = task.failures.subList(0, task.failures.size() - 1);
      task.attempt = last.attempt();
    }
    state.lifecycle.finish(queue, task, TaskState.DONE, result);
  }

  /**
   * Ends the attempt, which is not counted without an error. Returns false if the task has ended
   * with it.
   */
  private boolean end(TaskQueue queue, TaskRecord task, @Nullable String error) {
    if (!state.isVersion1() && error != null) {
      List<Failure> failures = new ArrayList<>(task.failures);
      long nowMicros = state.nowMicros();
      failures.add(
          new Failure(
              task.attempt,
              task.startedMicros == 0 ? nowMicros : task.startedMicros,
              nowMicros,
              task.worker,
              error));
      task.failures =
          List.copyOf(
              failures.subList(Math.max(0, failures.size() - Failure.MAX_KEPT), failures.size()));
    }
    state.indexes.detach(queue, task);
    if (error == null) {
      uncountDelivered(task);
    }
    return livesOn(queue, task);
  }

  private boolean livesOn(TaskQueue queue, TaskRecord task) {
    if (task.replaced) {
      state.lifecycle.discard(queue, task, Standing.NONE);
      // The answer to a reschedule still shows the task.
      task.state = TaskState.CANCELLED;
      task.finishedMicros = state.nowMicros();
    } else if (task.cancelRequested) {
      state.lifecycle.finish(queue, task, TaskState.CANCELLED, TaskLifecycle.NO_RESULT);
    }
    return !task.state.isFinished();
  }

  /** Returns a task to its former place, or makes it dead after its last attempt. */
  private void putBack(TaskQueue queue, TaskRecord task) {
    if (isOutOfAttempts(queue, task)) {
      state.lifecycle.makeDead(queue, task, UNACKED);
    } else {
      task.state = TaskState.READY;
      state.indexes.save(queue, task);
    }
  }

  private void retryAfter(TaskQueue queue, TaskRecord task, long delayMicros) {
    if (delayMicros > 0) {
      state.lifecycle.setTime(
          queue, task, Micros.toInstant(Micros.after(state.nowMicros(), delayMicros)));
    } else {
      state.lifecycle.makeReady(queue, task);
    }
    state.indexes.save(queue, task);
  }

  private static boolean isOutOfAttempts(TaskQueue queue, TaskRecord task) {
    long limit = queue.setting(Setting.MAX_ATTEMPTS);
    return limit > 0 && task.attempt >= limit;
  }

  /** A task that has been delivered never expires, even if it then counts no attempt. */
  private void uncountDelivered(TaskRecord task) {
    uncount(task);
    task.options = state.isVersion1() ? task.options : task.options.withoutTtl();
  }

  private static void uncount(TaskRecord task) {
    if (--task.attempt < 2) {
      task.lastRetryMicros = 0;
    }
  }
}
