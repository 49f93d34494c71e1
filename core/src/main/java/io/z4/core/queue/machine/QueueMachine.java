package io.z4.core.queue.machine;

import static java.util.Objects.requireNonNull;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskPage;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.Counters;
import io.z4.core.queue.schema.Tables;
import io.z4.core.queue.schema.TaskRecord;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Applies batches to the tables, and answers short questions about them. The same batches give the
 * same tables and results on every peer. Owned by one thread.
 */
public final class QueueMachine {
  public static final int MAX_QUEUES = RuleLimits.VERSION_1.maxQueues();

  /**
   * A page holds at most this many bytes of tasks, unless its first task alone is larger. A page of
   * schedules ends once it reaches this size.
   */
  private static final int MAX_PAGE_BYTES = 1 << 20;

  private final RuleLimits limits;
  private final Tables tables;
  private final Counters counters;
  private final Queues queues;
  private final Schedules schedules;

  /** Continues from the tables as {@link #save} left them. */
  public QueueMachine(Tables tables) {
    this(tables, RuleLimits.VERSION_1);
  }

  public QueueMachine(Tables tables, RuleLimits limits) {
    this.limits = limits;
    this.tables = tables;
    counters = Counters.load(tables);
    queues = new Queues(tables, counters);
    schedules = new Schedules(tables, counters, limits.maxSchedules());
  }

  public Outcome apply(Batch batch) {
    long nowMicros = batch.nowMicros();
    CommandApplier applier =
        new CommandApplier(limits, tables, counters, queues, schedules, nowMicros);
    List<Result> results = new ArrayList<>(batch.commands().size());
    for (Command command : batch.commands()) {
      results.add(command.accept(applier));
    }
    List<Outcome.Touched> touched = new ArrayList<>(applier.touched.size());
    for (TaskQueue queue : applier.touched) {
      touched.add(
          new Outcome.Touched(
              queue.record.status(),
              queues.markUnsaved(queue),
              queue.deliverable(nowMicros),
              queue.wakeMicros(nowMicros)));
    }
    Outcome outcome =
        new Outcome(batch.proposal(), results, List.copyOf(queues.endedLeases), touched);
    queues.endedLeases.clear();
    return outcome;
  }

  /** Writes the counts kept in memory. Only then do the tables hold the whole state. */
  public void save() {
    counters.save(tables);
    queues.save();
  }

  public @Nullable Task task(String queueName, TaskId id) {
    TaskQueue queue = queues.find(queueName);
    TaskRecord task = queue == null ? null : queue.find(id);
    return queue == null || task == null ? null : queue.toTask(task);
  }

  /** Lists tasks by state, and within a state by due time. Leased tasks are ordered by deadline. */
  public TaskPage tasks(String queueName, Set<TaskState> states, TaskCursor from, int limit) {
    TaskQueue queue = queues.find(queueName);
    if (queue == null) {
      return new TaskPage(List.of(), null);
    }
    PageBuilder page = new PageBuilder(queue, limit);
    return new TaskPage(
        page.tasks, queue.indexes.walk(states, from, cursor -> page.add(cursor.sequence())));
  }

  /** The ready tasks that are next to be delivered, in that order. */
  public TaskPage peek(String queueName, int limit) {
    TaskQueue queue = queues.find(queueName);
    if (queue == null) {
      return new TaskPage(List.of(), null);
    }
    PageBuilder page = new PageBuilder(queue, limit);
    for (long sequence : queue.indexes.firstInOrder(limit)) {
      if (!page.add(sequence)) {
        break;
      }
    }
    return new TaskPage(page.tasks, null);
  }

  public QueueStatus queue(String name) {
    TaskQueue queue = queues.find(name);
    return queue == null ? QueueStatus.unknown(name) : queue.record.status();
  }

  /** The first queues whose names come after {@code after} in byte order. */
  public List<QueueStatus> queues(String after, int limit) {
    List<QueueStatus> page = new ArrayList<>();
    for (TaskQueue queue : queues.after(after)) {
      if (page.size() == limit) {
        break;
      }
      page.add(queue.record.status());
    }
    return page;
  }

  /** Lists the schedules whose names come after {@code after}. Only an empty page marks the end. */
  public List<Schedule> schedules(String after, int limit) {
    return schedules.page(after, limit, MAX_PAGE_BYTES);
  }

  public int scheduleCount() {
    return counters.schedules;
  }

  /** How many of the queue's ready tasks wait behind the head of their group. */
  public long waitingForGroup(String name) {
    TaskQueue queue = queues.find(name);
    return queue == null ? 0 : queue.record.waiting;
  }

  /** Since when the queue's oldest ready task has waited, or {@link Micros#NEVER}. */
  public long readySinceMicros(String name) {
    TaskQueue queue = queues.find(name);
    if (queue == null || queue.record.ready == 0) {
      return Micros.NEVER;
    }
    TaskCursor oldest =
        requireNonNull(
            queue.indexes.walk(Set.of(TaskState.READY), TaskCursor.START, cursor -> false));
    return Math.max(TaskRecord.load(tables, oldest.sequence()).createdMicros, oldest.micros());
  }

  private final class PageBuilder {
    final List<Task> tasks = new ArrayList<>();
    private final TaskQueue queue;
    private final int limit;
    private long bytes;

    PageBuilder(TaskQueue queue, int limit) {
      this.queue = queue;
      this.limit = limit;
    }

    boolean add(long sequence) {
      TaskRecord task = TaskRecord.load(tables, sequence);
      bytes += task.bodyBytes() + task.lastError.length();
      return tasks.size() < limit
          && (tasks.isEmpty() || bytes <= MAX_PAGE_BYTES)
          && tasks.add(queue.toTask(task));
    }
  }
}
