package io.z4.core.queue.machine;

import static java.util.Objects.requireNonNull;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.StageStatus;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskPage;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.model.TenantStatus;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.read.StoredQueues;
import io.z4.core.queue.schema.StageRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import io.z4.core.queue.schema.TaskRecord;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Applies batches to the tables, and answers short questions about them as of the latest batch. The
 * same batches give the same tables and results on every peer. Owned by one thread.
 */
public final class QueueMachine {
  public static final int MAX_QUEUES = RuleLimits.VERSION_1.maxQueues();

  /** How many of a queue's blocked tasks {@link #waitsOnDeadMember} looks at. */
  private static final int BLOCKED_SAMPLE = 8;

  private final MachineState state;
  private final Schedules schedules;
  private final CommandApplier applier;

  /** After an upgrade every queue may have other timers, so the next outcome tells of all. */
  private boolean reportsAll;

  /** Continues from the tables as {@link #save} left them. Empty tables have version 1. */
  public QueueMachine(Tables tables) {
    this(tables, RuleLimits.VERSION_1);
  }

  public QueueMachine(Tables tables, RuleLimits limits) {
    state = new MachineState(tables, limits);
    schedules = new Schedules(tables, state.counters, limits.maxSchedules());
    applier = new CommandApplier(state, schedules);
  }

  /**
   * Applies the rules of this cluster version from now on, unless it has a higher one. No task's
   * row changes.
   */
  public void useVersion(int version) {
    if (version > state.counters.version) {
      // Each peer saves at other times, and all must have written the same rows in the old format.
      state.queues.save();
      state.counters.version = version;
      reportsAll = true;
    }
  }

  public Outcome apply(Batch batch) {
    BatchEffects effects = new BatchEffects(batch.nowMicros());
    state.batch = effects;
    if (!state.isVersion1() && !batch.commands().isEmpty()) {
      state.counters.setBackMicros += Math.max(0, state.counters.lastMicros - batch.nowMicros());
      state.counters.lastMicros = batch.nowMicros();
    }
    List<Result> results = new ArrayList<>(batch.commands().size());
    for (Command command : batch.commands()) {
      results.add(applier.apply(command));
    }
    effects.touched.forEach(state.finished::keepPace);
    state.tenants.reviewEdited();
    state.rows.trim();
    List<Outcome.Touched> touched = new ArrayList<>(effects.touched.size());
    for (TaskQueue queue : effects.touched) {
      touched.add(
          state.queues.markUnsaved(queue)
              ? touched(queue)
              : new Outcome.Touched(QueueStatus.unknown(queue.record.name), Micros.NEVER));
    }
    if (reportsAll) {
      state.queues.after("").stream()
          .filter(queue -> !effects.touched.contains(queue))
          .forEach(queue -> touched.add(touched(queue)));
      reportsAll = false;
    }
    state.batch = new BatchEffects(batch.nowMicros());
    return new Outcome(
        batch.proposal(),
        results,
        effects.endedLeases,
        touched,
        effects.cancelRequests,
        effects.endedTasks,
        state.stages.wakeMicros());
  }

  private Outcome.Touched touched(TaskQueue queue) {
    return new Outcome.Touched(
        queue.record.status(state.nowMicros()), state.timers.wakeMicros(queue));
  }

  /** Writes what is kept in memory. Only then do the tables hold the whole state. */
  public void save() {
    state.counters.save(state.tables);
    state.queues.save();
    state.rows.save();
  }

  public @Nullable Task task(String queueName, TaskId id) {
    TaskQueue queue = state.queues.find(queueName);
    TaskRecord task = queue == null ? null : state.find(queue, id);
    return queue == null || task == null ? null : state.toTask(queue, task);
  }

  /** The id of the queue's newest task with this key, or null. */
  public @Nullable TaskId idOfKey(String queueName, String key) {
    TaskQueue queue = state.queues.find(queueName);
    TaskRecord task = queue == null ? null : state.keys.newest(queue, key);
    return task == null ? null : task.id;
  }

  /**
   * Has {@link Outcome#endedTasks} tell of a task, unless it is missing, finished or dead already.
   * Returns whether it is watched. The caller bounds their number, and a change of leader ends all
   * watches.
   */
  public boolean watch(String queueName, TaskId id) {
    boolean pending = applier.isUnfinished(queueName, id);
    if (pending) {
      state.watched.add(id);
    }
    return pending;
  }

  public void unwatch(TaskId id) {
    state.watched.remove(id);
  }

  /**
   * Lists tasks by state, and within a state by due time. Leased tasks are ordered by deadline, and
   * finished ones by their end. With a filter, a page may be short or empty and not be the last.
   */
  public TaskPage tasks(
      String queueName, Set<TaskState> states, TaskFilter filter, TaskCursor from, int limit) {
    return page(queueName, filter, limit, reader -> reader.list(states, from));
  }

  /** The ready tasks that are next to be delivered, in that order. */
  public TaskPage peek(String queueName, TaskFilter filter, int limit) {
    return page(queueName, filter, limit, TaskPageReader::peek);
  }

  private TaskPage page(
      String queueName, TaskFilter filter, int limit, Function<TaskPageReader, TaskPage> read) {
    TaskQueue queue = state.queues.find(queueName);
    return queue == null
        ? new TaskPage(List.of(), null)
        : trimmed(read.apply(new TaskPageReader(state, queue, filter, limit)));
  }

  public QueueStatus queue(String name) {
    TaskQueue queue = state.queues.find(name);
    return queue == null ? QueueStatus.unknown(name) : queue.record.status(state.nowMicros());
  }

  /** The first queues whose names come after {@code after} in byte order. */
  public List<QueueStatus> queues(String after, int limit) {
    return queues(after, limit, 0);
  }

  /** The same, with what the rate limits allow at a time that may be after the latest batch. */
  public List<QueueStatus> queues(String after, int limit, long nowMicros) {
    List<QueueStatus> page = new ArrayList<>();
    for (TaskQueue queue : state.queues.after(after)) {
      if (page.size() == limit) {
        break;
      }
      page.add(queue.record.status(Math.max(nowMicros, state.nowMicros())));
    }
    return page;
  }

  /** A queue's first tenants that have tasks or overrides, from a name on, in byte order. */
  public List<TenantStatus> tenants(String queueName, String firstName, int limit) {
    TaskQueue queue = state.queues.find(queueName);
    List<TenantStatus> page = new ArrayList<>();
    if (queue != null) {
      state.rows.save();
      for (var all =
              new StoredQueues(state.tables)
                  .tenants(queue.record, firstName, null, state.nowMicros());
          page.size() < limit && all.hasNext(); ) {
        page.add(all.next());
      }
    }
    return page;
  }

  public @Nullable StageStatus stage(String name) {
    StageRecord stage = state.stages.find(name);
    state.rows.trim();
    return stage == null ? null : stage.status();
  }

  /** Lists the schedules whose names come after {@code after}. Only an empty page marks the end. */
  public List<Schedule> schedules(String after, int limit) {
    return schedules.page(after, limit, TaskPageReader.MAX_BYTES);
  }

  public int scheduleCount() {
    return state.counters.schedules;
  }

  /** How many of the queue's ready tasks wait behind the head of their group. */
  public long waitingForGroup(String name) {
    TaskQueue queue = state.queues.find(name);
    return queue == null ? 0 : queue.record.counts.waiting;
  }

  /** How many of the queue's ready tasks wait because their tenant is paused or at a limit. */
  public long waitingForTenant(String name) {
    TaskQueue queue = state.queues.find(name);
    return queue == null
        ? 0
        : queue.record.counts.inOrder() - queue.record.offeredByTenants(state.nowMicros());
  }

  /** How many of the queue's leases belong to no stream. */
  public long received(String name) {
    TaskQueue queue = state.queues.find(name);
    return queue == null ? 0 : queue.record.received;
  }

  /**
   * Whether one of the queue's first few blocked tasks waits for a stage that has a dead member.
   */
  public boolean waitsOnDeadMember(String name) {
    TaskQueue queue = state.queues.find(name);
    if (queue == null || queue.record.counts.blocked == 0) {
      return false;
    }
    return trimmed(
        queue.index(Table.BLOCKED).first(BLOCKED_SAMPLE, key -> true).stream()
            .map(row -> row.load(state.tables).options)
            .filter(options -> !options.afterFailures())
            .flatMap(options -> options.after().stream())
            .anyMatch(stage -> requireNonNull(state.stages.find(stage)).dead > 0));
  }

  /** Since when the queue's oldest ready task has waited, or {@link Micros#NEVER}. */
  public long readySinceMicros(String name) {
    TaskQueue queue = state.queues.find(name);
    if (queue == null || queue.record.counts.ready == 0) {
      return Micros.NEVER;
    }
    IndexRow oldest =
        IndexRow.inState(state.tables, queue.record.number, TaskCursor.START, Long.MAX_VALUE)
            .next();
    return Math.max(oldest.load(state.tables).createdMicros, oldest.micros());
  }

  private <T> T trimmed(T answer) {
    state.rows.trim();
    return answer;
  }
}
