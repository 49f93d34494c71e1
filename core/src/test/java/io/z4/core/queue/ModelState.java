package io.z4.core.queue;

import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.model.Failure;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;

/** The tasks and queues of {@link QueueModel}, and the ways in which a task changes its state. */
final class ModelState {
  static final String UNACKED = "the lease ended without an ack";

  /** Of all queues, in the order of their pushes. */
  final List<ModelTask> all = new ArrayList<>();

  final Map<String, ModelQueue> queues = new TreeMap<>();
  final ModelStages stages = new ModelStages(this);
  long now;
  long origin;
  long leases;
  private long events;

  /**
   * What the present batch has done. The set holds the tasks that it has finished, killed, moved or
   * removed.
   */
  final Set<TaskId> endedTasks = new LinkedHashSet<>();

  final List<Outcome.LeaseId> endedLeases = new ArrayList<>();
  final List<Outcome.LeaseId> cancelRequests = new ArrayList<>();

  List<ModelTask> tasks(Predicate<ModelTask> test) {
    return all.stream().filter(test).toList();
  }

  /** A name that no queue has gives an empty one. */
  ModelQueue queue(String name) {
    return queues.containsKey(name) ? queues.get(name) : new ModelQueue(name, this);
  }

  ModelQueue create(String name) {
    return queues.computeIfAbsent(name, this::queue);
  }

  void setTime(ModelTask task, Instant time) {
    task.time = time;
    task.state = TaskState.SCHEDULED;
    task.expires = Math.max(now, task.due()) + task.options.ttlSeconds() * 1_000_000;
    if (time == null || task.due() < now) {
      makeReady(task);
    }
  }

  void makeReady(ModelTask task) {
    task.state = TaskState.READY;
    task.place = ++events;
    task.joined = task.joined == 0 && !task.options.groupKey().isEmpty() ? task.place : task.joined;
  }

  void releaseIfFree(ModelTask task) {
    if (task.state == TaskState.BLOCKED
        && !task.queue.waitsForReplaced(task)
        && stages.allLet(task)) {
      setTime(task, task.time);
    }
  }

  /** Sets the deadline of a lease. A negative length stands for the queue's. */
  void grant(ModelTask task, long micros, long grace) {
    long length =
        micros < 0 ? task.queue.setting(Setting.ACK_DEADLINE_SECONDS) * 1_000_000 : micros;
    leases++;
    task.lease.deadline = Math.min(now + length, timeOut(task));
    task.lease.grace = grace;
    task.lease.orphan = false;
  }

  long timeOut(ModelTask task) {
    long seconds = task.queue.setting(Setting.MAX_RUN_SECONDS);
    return seconds == 0 ? Micros.NEVER : task.lease.started + seconds * 1_000_000;
  }

  /** Ends an attempt, which does not count without an error. Returns whether the task lives on. */
  boolean endAttempt(ModelTask task, String error) {
    task.lapsedLease = 0;
    if (error == null) {
      giveAttemptBack(task, task.attempt);
    } else {
      task.failures.add(
          new Failure(task.attempt, task.lease.started, now, task.lease.worker, error));
      task.failures.subList(0, Math.max(0, task.failures.size() - 20)).clear();
    }
    return livesOn(task);
  }

  /** A task that a consumer has seen never expires. */
  void giveAttemptBack(ModelTask task, long used) {
    task.setAttempt((int) used - 1);
    task.options = task.options.withoutTtl();
  }

  boolean livesOn(ModelTask task) {
    endLease(task);
    if (task.replaced) {
      remove(task, null);
    } else if (task.cancelRequested) {
      finish(task, TaskState.CANCELLED);
    }
    return !task.state.isFinished();
  }

  /** Ends a lease that its worker has not answered, and may still complete. */
  void lapse(ModelTask task, String error) {
    long lease = task.lease.number;
    if (endAttempt(task, error)) {
      task.lapsedLease = lease;
      task.lapse = error == null ? null : task.failures.get(task.failures.size() - 1);
      putBack(task);
    }
  }

  void putBack(ModelTask task) {
    task.state = TaskState.READY;
    if (task.isOutOfAttempts()) {
      kill(task, UNACKED);
    }
  }

  /** A dead task remembers when it joined its group. */
  void kill(ModelTask task, String errorIfNone) {
    task.error = task.error.isEmpty() ? errorIfNone : task.error;
    task.state = TaskState.DEAD;
    endedTasks.add(task.id);
    stages.count(task, TaskState.DEAD);
    if (!task.queue.deadLetterQueue.isEmpty()
        && task.diedIn.isEmpty()
        && task.options.stage().isEmpty()) {
      task.diedIn = task.queue.name;
      task.queue = create(task.queue.deadLetterQueue);
      task.options = task.options.withoutKey();
      startAfresh(task);
    }
  }

  void expire(ModelTask task) {
    task.error = "";
    kill(task, "expired");
  }

  boolean redrive(ModelTask task) {
    if (task.state != TaskState.DEAD || task.queue.isTaken(task.options.key())) {
      return false;
    }
    task.lapsedLease = 0;
    stages.count(task, TaskState.READY);
    startAfresh(task);
    return true;
  }

  private void startAfresh(ModelTask task) {
    task.setAttempt(0);
    task.options = task.options.withoutTtl();
    task.joined = 0;
    makeReady(task);
  }

  void move(ModelTask task, ModelQueue to) {
    endedTasks.add(task.id);
    task.queue = to;
    task.diedIn = "";
    task.lapsedLease = 0;
    if (task.state != TaskState.DEAD) {
      task.place = ++events;
      task.joined = task.joined == 0 ? 0 : task.place;
    }
  }

  /** Returns whether anything has changed. */
  boolean cancel(ModelTask task) {
    if (task.state.isFinished() || task.cancelRequested) {
      return false;
    } else if (task.lease == null) {
      finish(task, TaskState.CANCELLED);
    } else {
      task.cancelRequested = true;
      cancelRequests.add(new Outcome.LeaseId(task.id, task.lease.number));
    }
    return true;
  }

  void finish(ModelTask task, TaskState end) {
    stages.count(task, end);
    finishOutsideStage(task, end);
  }

  void finishOutsideStage(ModelTask task, TaskState end) {
    long seconds =
        task.options.keepSeconds() >= 0
            ? task.options.keepSeconds()
            : task.queue.setting(Setting.KEEP_SECONDS);
    if (seconds < 0) {
      seconds = end == TaskState.CANCELLED || task.result.hasRemaining() ? 86_400 : 0;
    }
    task.keptUntil = now + seconds * 1_000_000;
    end(task, end, seconds > 0);
  }

  /**
   * Removes a task without a record. An unfinished one counts in its stage as given, and with null
   * in none.
   */
  void remove(ModelTask task, TaskState counted) {
    if (task.state.isFinished()) {
      all.remove(task);
    } else {
      stages.count(task, task.replaced && counted != TaskState.DONE ? null : counted);
      end(task, TaskState.CANCELLED, false);
    }
  }

  private void end(ModelTask task, TaskState end, boolean kept) {
    endLease(task);
    endedTasks.add(task.id);
    task.state = end;
    task.finished = now;
    task.lapsedLease = 0;
    if (!kept) {
      all.remove(task);
    }
    if (task.replaced) {
      task.queue.tasks(other -> other.hasKey(task.options.key())).forEach(this::releaseIfFree);
    }
  }

  private void endLease(ModelTask task) {
    if (task.lease != null) {
      endedLeases.add(new Outcome.LeaseId(task.id, task.lease.number));
      task.lease = null;
    }
  }
}
