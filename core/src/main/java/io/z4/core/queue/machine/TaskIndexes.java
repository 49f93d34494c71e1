package io.z4.core.queue.machine;

import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRows;
import java.util.List;
import java.util.function.Consumer;

/**
 * Keeps a task in exactly the indexes that its state requires, and the counts in step. To change a
 * task, take it out with {@link #unindex} or {@link #detach}, change it, and {@link #save} it.
 */
final class TaskIndexes {
  private final MachineState state;

  TaskIndexes(MachineState state) {
    this.state = state;
  }

  void save(TaskQueue queue, TaskRecord task) {
    if (task.isInLane() && task.joined == null) {
      // A task that became the head of its group in version 1 must stay ahead in a move.
      state.groups.remember(task, state.groups.placeInGroup(task));
    }
    Tenant tenant = count(queue, task, 1);
    byte[] locator = TaskRows.locator(task);
    for (Table index : TaskRows.indexes(task)) {
      byte[] key = TaskRows.key(index, task);
      byte[] value = TaskRows.value(index, task, locator);
      if (index == Table.ORDER) {
        tenant.order.add(key, value);
        tenant.record.rank = Math.min(tenant.record.rank, task.rank());
      } else {
        queue.addRow(index, key, value);
      }
    }
    if (task.isInLane()) {
      state.lanes.added(queue, task);
    }
    TaskRows.store(state.tables, task, locator);
  }

  TaskRecord unindex(TaskQueue queue, TaskRecord task) {
    Tenant tenant = count(queue, task, -1);
    for (Table index : TaskRows.indexes(task)) {
      if (index == Table.ORDER) {
        tenant.order.remove(TaskRows.key(index, task));
      } else {
        state.tables.delete(index, TaskRows.key(index, task));
      }
    }
    if (task.isInLane()) {
      state.lanes.removed(queue, task);
    }
    return task;
  }

  /** Takes a task out of the indexes, and ends its lease. */
  TaskRecord detach(TaskQueue queue, TaskRecord task) {
    unindex(queue, task);
    if (task.state == TaskState.LEASED) {
      state.batch.endedLeases.add(new Outcome.LeaseId(task.id, task.lease));
      task.lease = 0;
      task.grant = 0;
      task.startedMicros = 0;
      task.graceMicros = 0;
      task.worker = "";
    }
    return task;
  }

  /**
   * Loads each task only in its turn, since changing one may change the next of its group. Returns
   * their number.
   */
  int forEach(List<IndexRow> rows, Consumer<TaskRecord> change) {
    for (IndexRow row : rows) {
      change.accept(
          TaskRows.load(
              state.tables, row.sequence(), TaskRows.locator(row.index(), row.key(), row.value())));
    }
    return rows.size();
  }

  private Tenant count(TaskQueue queue, TaskRecord task, int change) {
    queue.record.count(task, change);
    queue.record.orphans +=
        task.isHeldByStream() && task.grant <= state.counters.lastOrphanLease ? change : 0;
    // A finished task counts for no tenant.
    Tenant tenant = state.tenants.edit(queue, task.state.isFinished() ? "" : task.options.tenant());
    tenant.record.counts.count(task, change);
    return tenant;
  }
}
