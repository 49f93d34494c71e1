package io.z4.core.queue.machine;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.Counters;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Tables;
import io.z4.core.queue.schema.TaskRecord;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Applies the commands of one batch. */
final class CommandApplier implements Command.Handler<Result> {

  private static final Result DONE = new Result.Done();
  private static final Result MISSING = new Result.Missing();

  final long nowMicros;
  final Set<TaskQueue> touched = new LinkedHashSet<>();
  private final RuleLimits limits;
  private final Tables tables;
  private final Counters counters;
  private final Queues queues;
  private final Schedules schedules;
  private long leasedBytes;
  private int advancedByPushes;

  CommandApplier(
      RuleLimits limits,
      Tables tables,
      Counters counters,
      Queues queues,
      Schedules schedules,
      long nowMicros) {
    this.limits = limits;
    this.tables = tables;
    this.counters = counters;
    this.queues = queues;
    this.schedules = schedules;
    this.nowMicros = nowMicros;
  }

  @Override
  public Result push(Command.Push push) {
    TaskQueue queue = findOrCreate(push.queue());
    if (queue == null) {
      return tooManyQueues();
    }
    TaskId first = queue.dedupKeys.find(push.options().dedupKey(), nowMicros);
    if (first != null) {
      return new Result.Duplicate(first);
    }
    if (queue.record.remainingCapacity() < 1) {
      return queueFull(queue);
    }
    // Tasks that fell due before this push go before it, even if their timer is late.
    if (queue.advanceMicros() < nowMicros) {
      advancedByPushes += queue.advance(limits.maxAdvancedByPushes() - advancedByPushes, nowMicros);
    }
    Instant time = push.scheduleTime();
    if (time == null && push.delayMicros() > 0) {
      time = Micros.toInstant(Micros.after(nowMicros, push.delayMicros()));
    }
    return new Result.Pushed(queue.push(push.body(), time, push.options(), nowMicros));
  }

  @Override
  public Result pushAll(Command.PushAll all) {
    Set<String> created = new HashSet<>();
    Map<TaskQueue, Integer> added = new HashMap<>();
    Set<List<String>> keys = new HashSet<>();
    for (Command.Push push : all.pushes()) {
      TaskQueue queue = queues.find(push.queue());
      if (queue == null) {
        created.add(push.queue());
      } else if (queue.record.remainingCapacity() < all.pushes().size()
          && isNew(push, queue, keys)
          && added.merge(queue, 1, Integer::sum) > queue.record.remainingCapacity()) {
        return queueFull(queue);
      }
    }
    if (queues.size() + created.size() > limits.maxQueues()) {
      return tooManyQueues();
    }
    return new Result.PushedAll(all.pushes().stream().map(this::push).toList());
  }

  private boolean isNew(Command.Push push, TaskQueue queue, Set<List<String>> keysOfBatch) {
    String key = push.options().dedupKey();
    return key.isEmpty()
        || !queue.dedupKeys.isEnabled()
        || (keysOfBatch.add(List.of(push.queue(), key))
            && queue.dedupKeys.find(key, nowMicros) == null);
  }

  @Override
  public Result remove(Command.Remove remove) {
    return new Result.Removed(
        change(remove.queue(), remove.id(), task -> true, TaskQueue::remove).equals(DONE));
  }

  @Override
  public Result lease(Command.Lease lease) {
    TaskQueue queue = find(lease.queue());
    if (queue == null) {
      return new Result.Leased(List.of());
    }
    long maxBytes = Math.min(lease.maxBytes(), limits.maxLeasedBytes() - leasedBytes);
    List<Task> tasks = queue.lease(lease.maxTasks(), maxBytes, nowMicros);
    for (Task task : tasks) {
      leasedBytes += task.body().size() + task.lastError().length();
    }
    return new Result.Leased(tasks);
  }

  @Override
  public Result release(Command.Release release) {
    return change(
        release.queue(),
        release.id(),
        task -> task.isLeasedAs(release.lease()),
        (queue, task) -> queue.release(task, release.countAttempt()));
  }

  @Override
  public Result nack(Command.Nack nack) {
    return change(
        nack.queue(),
        nack.id(),
        task -> task.isLeasedAs(nack.lease()),
        (queue, task) -> queue.nack(task, nack, nowMicros));
  }

  @Override
  public Result extend(Command.Extend extend) {
    return change(
        extend.queue(),
        extend.id(),
        task -> task.isLeasedAs(extend.lease()),
        (queue, task) -> queue.extend(task, Micros.after(nowMicros, extend.micros())));
  }

  @Override
  public Result reschedule(Command.Reschedule reschedule) {
    TaskQueue queue = find(reschedule.queue());
    TaskRecord task = queue == null ? null : queue.find(reschedule.id());
    if (queue == null || task == null) {
      return MISSING;
    }
    if (task.state != TaskState.DEAD) {
      queue.reschedule(task, reschedule.time(), nowMicros);
    }
    return new Result.Rescheduled(queue.toTask(task));
  }

  @Override
  public Result redrive(Command.Redrive redrive) {
    return change(
        redrive.queue(), redrive.id(), task -> task.state == TaskState.DEAD, TaskQueue::redrive);
  }

  @Override
  public Result sweep(Command.Sweep sweep) {
    TaskQueue queue = find(sweep.queue());
    long bound =
        sweep.bound() >= 0
            ? sweep.bound()
            : sweep.redrives() ? counters.lastPosition : counters.lastSequence;
    if (queue == null) {
      return new Result.Swept(0, bound, null);
    }
    List<Long> seen = new ArrayList<>();
    Set<TaskState> states = sweep.redrives() ? Set.of(TaskState.DEAD) : sweep.states();
    int maxSkipped = sweep.redrives() ? limits.maxSkippedByRedrive() : limits.maxSkippedByPurge();
    int[] skipsLeft = {maxSkipped};
    Predicate<TaskCursor> visitor =
        cursor -> {
          // A dead task's position records the order in which tasks died.
          long age =
              sweep.redrives()
                  ? TaskRecord.load(tables, cursor.sequence()).position
                  : cursor.sequence();
          return age > bound
              ? skipsLeft[0]-- > 0
              : seen.size() < limits.maxChangedPerStep() && seen.add(cursor.sequence());
        };
    TaskCursor next = queue.indexes.walk(states, sweep.from(), visitor);
    return new Result.Swept(
        queue.forEach(seen, sweep.redrives() ? queue::redrive : queue::remove), bound, next);
  }

  @Override
  public Result advance(Command.Advance advance) {
    TaskQueue queue = find(advance.queue());
    if (queue != null) {
      queue.dedupKeys.forgetExpired(
          advance.maxTasks() - queue.advance(advance.maxTasks(), nowMicros), nowMicros);
    }
    return DONE;
  }

  @Override
  public Result configure(Command.Configure configure) {
    TaskQueue queue = findOrCreate(configure.queue());
    if (queue == null) {
      return tooManyQueues();
    }
    queue.configure(configure.settings(), nowMicros);
    return new Result.Configured(queue.record.status());
  }

  @Override
  public Result drop(Command.Drop drop) {
    TaskQueue queue = find(drop.queue());
    if (queue == null) {
      return DONE;
    }
    if (queue.dedupKeys.forgetFirst(
            limits.maxChangedPerStep(), key -> Keys.sequenceOf(key) <= drop.bound())
        == limits.maxChangedPerStep()) {
      return new Result.Unfinished();
    }
    queue.record.reset();
    if (queue.record.status().tasks() == 0 && queue.record.dedupKeys == 0) {
      queues.delete(queue);
    }
    return DONE;
  }

  @Override
  public Result schedule(Command.ScheduleCommand command) {
    return schedules.apply(command.name(), command.change(), this);
  }

  @Override
  public Result takeOver(Command.TakeOver takeOver) {
    counters.origin = takeOver.origin();
    counters.lastOrphanLease = counters.lastLease;
    counters.orphanDeadlineMicros = nowMicros + takeOver.graceMicros();
    for (TaskQueue queue : queues.after("")) {
      queue.record.orphans = queue.record.leased;
      touched.add(queue);
    }
    return DONE;
  }

  @Override
  public Result mark(Command.Mark mark) {
    return DONE;
  }

  boolean isUnfinished(String queueName, TaskId id) {
    TaskQueue queue = queues.find(queueName);
    TaskRecord task = queue == null ? null : queue.find(id);
    return task != null && task.state != TaskState.DEAD;
  }

  private Result change(
      String queueName,
      TaskId id,
      Predicate<TaskRecord> applies,
      BiConsumer<TaskQueue, TaskRecord> change) {
    TaskQueue queue = find(queueName);
    TaskRecord task = queue == null ? null : queue.find(id);
    if (queue == null || task == null || !applies.test(task)) {
      return MISSING;
    }
    change.accept(queue, task);
    return DONE;
  }

  private @Nullable TaskQueue find(String name) {
    TaskQueue queue = queues.find(name);
    if (queue != null) {
      touched.add(queue);
    }
    return queue;
  }

  private @Nullable TaskQueue findOrCreate(String name) {
    if (queues.size() < limits.maxQueues() && queues.find(name) == null) {
      queues.create(name);
    }
    return find(name);
  }

  private static Result queueFull(TaskQueue queue) {
    return new Result.Exhausted(
        "the queue would pass its max_tasks of " + Setting.MAX_TASKS.in(queue.record.settings));
  }

  private Result tooManyQueues() {
    return new Result.Exhausted(
        "the cluster has its limit of %s queues; use one that exists, or delete one"
            .formatted(limits.maxQueues()));
  }
}
