package io.z4.core.queue;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Moves one queue's tasks between states. A task is in exactly the indexes of its state, and the
 * record's counts follow. Only heads and counts are in memory.
 */
final class TaskQueue {
  private static final byte[] NO_VALUE = {};

  final QueueRecord record;
  private final Tables tables;
  private final Counters counters;
  private final Consumer<Outcome.EndedLease> endedLeases;
  private final Index order;
  private final Index scheduled;
  private final Index leased;

  TaskQueue(
      QueueRecord record,
      Tables tables,
      Counters counters,
      Consumer<Outcome.EndedLease> endedLeases) {
    this.record = record;
    this.tables = tables;
    this.counters = counters;
    this.endedLeases = endedLeases;
    order = new Index(tables, Table.ORDER, record.number, record.ready == 0);
    scheduled = new Index(tables, Table.SCHEDULED, record.number, record.scheduled == 0);
    leased = new Index(tables, Table.LEASED, record.number, record.leased == 0);
  }

  Task push(Body body, @Nullable Instant scheduleTime, long nowMicros) {
    TaskId id = new TaskId(++counters.lastSequence, counters.origin);
    TaskRecord task = new TaskRecord(id, record.number, nowMicros);
    task.scheduleTime = scheduleTime;
    task.storeBody(tables, body);
    // Due times are rounded down, so only an earlier microsecond has certainly passed.
    if (scheduleTime == null || task.dueMicros() < nowMicros) {
      task.position = ++counters.lastPosition;
    } else {
      task.state = TaskState.SCHEDULED;
    }
    index(task);
    tables.insert(Table.TASKS, Keys.task(id.sequence()), task.encode());
    return task.toTask(record.name, body);
  }

  @Nullable TaskRecord find(TaskId id) {
    TaskRecord task = TaskRecord.find(tables, id.sequence());
    return task != null && task.queue == record.number && task.id.equals(id) ? task : null;
  }

  void remove(TaskRecord task) {
    unindex(task);
    task.delete(tables);
  }

  List<Task> lease(int maxTasks, long maxBytes, long nowMicros) {
    List<Task> tasks = new ArrayList<>();
    long bytes = 0;
    for (long sequence : firstReady(maxTasks)) {
      if (bytes >= maxBytes) {
        break;
      }
      Task task = lease(TaskRecord.load(tables, sequence), nowMicros);
      tasks.add(task);
      bytes += task.body().size();
    }
    return tasks;
  }

  private Task lease(TaskRecord task, long nowMicros) {
    unindex(task);
    task.attempt = (int) Math.min(Integer.MAX_VALUE, task.attempt + 1L);
    if (task.attempt > 1) {
      task.lastRetryMicros = nowMicros;
    }
    task.lease = ++counters.lastLease;
    task.deadlineMicros = nowMicros + Setting.ACK_DEADLINE_SECONDS.in(record.settings) * 1_000_000;
    enter(task, TaskState.LEASED);
    if (task.scheduleTime == null) {
      record.lastUnscheduled = task.id;
    } else {
      record.lastScheduled = task.id;
    }
    return task.toTask(record.name, task.body(tables));
  }

  /** Puts a leased task back in the place that it had. */
  void release(TaskRecord task, boolean countAttempt) {
    unindex(task);
    if (!countAttempt && --task.attempt < 2) {
      task.lastRetryMicros = 0;
    }
    enter(task, TaskState.READY);
  }

  /** Ends leases that ran out, then readies tasks that are due. Returns how many it moved. */
  int advance(int maxTasks, long nowMicros) {
    int moved = releaseAll(leased.before(nowMicros, maxTasks));
    if (counters.orphanDeadlineMicros < nowMicros) {
      moved += releaseAll(firstOrphans(Math.min(record.orphans, maxTasks - moved)));
    }
    for (long sequence : scheduled.before(nowMicros, maxTasks - moved)) {
      TaskRecord task = TaskRecord.load(tables, sequence);
      unindex(task);
      task.position = ++counters.lastPosition;
      enter(task, TaskState.READY);
      moved++;
    }
    return moved;
  }

  /** See {@link Outcome.Touched#wakeMicros}. */
  long wakeMicros() {
    long wake = record.scheduled == 0 ? Micros.NEVER : scheduled.floorMicros();
    if (record.leased > 0) {
      wake = Math.min(wake, leased.floorMicros());
    }
    return record.orphans == 0 ? wake : Math.min(wake, counters.orphanDeadlineMicros);
  }

  /** Since when the next task to be delivered has been ready, or {@link Micros#NEVER}. */
  long readySinceMicros() {
    List<Long> first = firstReady(1);
    if (first.isEmpty()) {
      return Micros.NEVER;
    }
    TaskRecord task = TaskRecord.load(tables, first.get(0));
    return Math.max(task.createdMicros, task.dueMicros());
  }

  private List<Long> firstReady(int limit) {
    List<Long> found = new ArrayList<>();
    long wanted = Math.min(limit, record.ready);
    if (wanted > 0) {
      order.scan((key, value) -> found.add(Keys.sequenceOf(value)) && found.size() < wanted);
    }
    return found;
  }

  private List<Long> firstOrphans(long wanted) {
    List<Long> found = new ArrayList<>();
    if (wanted > 0) {
      leased.scan(
          (key, lease) -> {
            if (new ByteReader(lease).number() <= counters.lastOrphanLease) {
              found.add(Keys.sequenceOf(key));
            }
            return found.size() < wanted;
          });
    }
    return found;
  }

  private int releaseAll(List<Long> sequences) {
    for (long sequence : sequences) {
      release(TaskRecord.load(tables, sequence), true);
    }
    return sequences.size();
  }

  private void enter(TaskRecord task, TaskState state) {
    task.state = state;
    index(task);
    tables.put(Table.TASKS, Keys.task(task.id.sequence()), task.encode());
  }

  private void index(TaskRecord task) {
    switch (task.state) {
      case READY -> {
        order.add(Keys.order(record.number, task.position), Keys.task(task.id.sequence()));
        tables.insert(Table.READY, timedKey(task), NO_VALUE);
        record.ready++;
      }
      case SCHEDULED -> {
        scheduled.add(timedKey(task), NO_VALUE);
        record.scheduled++;
      }
      case LEASED -> {
        leased.add(timedKey(task), new ByteWriter(10).number(task.lease).toArray());
        record.leased++;
      }
    }
  }

  private void unindex(TaskRecord task) {
    switch (task.state) {
      case READY -> {
        order.remove(Keys.order(record.number, task.position));
        tables.delete(Table.READY, timedKey(task));
        record.ready--;
      }
      case SCHEDULED -> {
        scheduled.remove(timedKey(task));
        record.scheduled--;
      }
      case LEASED -> {
        leased.remove(timedKey(task));
        record.leased--;
        if (task.lease <= counters.lastOrphanLease) {
          record.orphans--;
        }
        endedLeases.accept(new Outcome.EndedLease(task.id, task.lease));
        task.lease = 0;
      }
    }
  }

  private byte[] timedKey(TaskRecord task) {
    long micros = task.state == TaskState.LEASED ? task.deadlineMicros : task.dueMicros();
    return Keys.timed(record.number, micros, task.id.sequence());
  }
}
