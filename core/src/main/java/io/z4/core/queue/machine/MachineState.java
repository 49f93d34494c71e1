package io.z4.core.queue.machine;

import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.schema.Counters;
import io.z4.core.queue.schema.Place;
import io.z4.core.queue.schema.Tables;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRows;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * All that the rules work with: the stored state, the parts of the rules, and the batch that is
 * being applied.
 */
final class MachineState {
  final RuleLimits limits;
  final Tables tables;
  final Counters counters;
  final RowCache rows;
  final Queues queues;
  final Stages stages;
  final TaskIndexes indexes = new TaskIndexes(this);
  final TaskLifecycle lifecycle = new TaskLifecycle(this);
  final Attempts attempts = new Attempts(this);
  final Timers timers = new Timers(this);
  final Lanes lanes = new Lanes(this);
  final Tenants tenants = new Tenants(this);
  final Turns turns = new Turns(this);
  final TaskGroups groups = new TaskGroups(this);
  final TaskKeys keys = new TaskKeys(this);
  final FinishedTasks finished = new FinishedTasks(this);
  final DedupKeys dedupKeys = new DedupKeys(this);

  /** The tasks whose end this peer reports. They decide no result. */
  final Set<TaskId> watched = new HashSet<>();

  BatchEffects batch = new BatchEffects(0);

  MachineState(Tables tables, RuleLimits limits) {
    this.limits = limits;
    this.tables = tables;
    counters = Counters.load(tables);
    rows = new RowCache(tables);
    queues = new Queues(this, tables);
    stages = new Stages(this, tables);
  }

  /** Whether the rules are those of release 1. {@link Version1Rules} lists how they differ. */
  boolean isVersion1() {
    return counters.version == 1;
  }

  long nowMicros() {
    return batch.nowMicros;
  }

  /** Converts a time to the clock that never goes back. */
  long steady(long micros) {
    return micros + counters.setBackMicros;
  }

  /** The place of a task that becomes ready now. */
  Place nextPlace() {
    return new Place(isVersion1() ? Place.VERSION_1 : steady(nowMicros()), ++counters.lastPosition);
  }

  /** The place of a task that has fallen due. */
  Place duePlace(long dueMicros, long sequence) {
    return Place.ofDue(steady(dueMicros), sequence);
  }

  @Nullable TaskRecord find(TaskId id) {
    TaskRecord task = TaskRows.find(tables, id.sequence());
    return task != null && task.id.equals(id) ? task : null;
  }

  @Nullable TaskRecord find(TaskQueue queue, TaskId id) {
    TaskRecord task = find(id);
    return task != null && task.queue == queue.record.number ? task : null;
  }

  Task toTask(TaskQueue queue, TaskRecord task) {
    return task.toTask(
        queue.record.name, task.body(tables), ByteBuffer.wrap(task.result.load(tables)));
  }
}
