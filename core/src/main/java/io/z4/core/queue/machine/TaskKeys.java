package io.z4.core.queue.machine;

import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.StoredTasks;
import io.z4.core.queue.schema.KeyHolders;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRows;
import java.util.Iterator;
import org.jspecify.annotations.Nullable;

/**
 * Keeps {@link Table#TASK_KEYS}. At most one pending task of a queue holds a key. Every method
 * ignores a task without one.
 */
final class TaskKeys {
  private static final byte[] NO_VALUE = {};

  private final MachineState state;

  TaskKeys(MachineState state) {
    this.state = state;
  }

  KeyHolders holders(int queue, String key) {
    return key.isEmpty() ? KeyHolders.NONE : KeyHolders.of(state.tables, queue, key);
  }

  boolean isTaken(TaskQueue queue, String key) {
    return holders(queue.record.number, key).current() != 0;
  }

  boolean waitsForReplaced(TaskRecord task) {
    KeyHolders holders = holders(task.queue, task.options.key());
    return holders.replaced() != 0 && holders.holder() == task.sequence();
  }

  @Nullable TaskRecord newest(TaskQueue queue, String key) {
    Iterator<Long> newestFirst =
        new StoredTasks(state.tables).sequencesByKey(queue.record.number, key);
    return newestFirst.hasNext() ? TaskRows.load(state.tables, newestFirst.next()) : null;
  }

  /** Gives a new task its key. The task that holds it is removed, or runs on if it is leased. */
  void claim(TaskQueue queue, TaskRecord task) {
    long holder = holders(task.queue, task.options.key()).holder();
    if (holder != 0) {
      TaskRecord old = state.indexes.unindex(queue, TaskRows.load(state.tables, holder));
      if (old.state == TaskState.LEASED) {
        old.replaced = true;
        state.indexes.save(queue, old);
        write(old, new KeyHolders(0, holder));
      } else {
        state.lifecycle.discard(queue, old, Standing.NONE);
      }
    }
    add(task);
  }

  /** Enters a task in its present state. If that is a pending one, the key must have no holder. */
  void add(TaskRecord task) {
    String key = task.options.key();
    if (!key.isEmpty() && task.state.isPending()) {
      write(task, new KeyHolders(task.sequence(), holders(task.queue, key).replaced()));
    } else if (!key.isEmpty()) {
      state.tables.insert(
          Table.TASK_KEYS, Keys.formerHolder(task.queue, key, task.sequence()), NO_VALUE);
    }
  }

  /** Undoes {@link #add}. Call it before the task's state changes. */
  void release(TaskRecord task) {
    String key = task.options.key();
    if (!key.isEmpty() && task.state.isPending()) {
      KeyHolders holders = holders(task.queue, key);
      write(
          task,
          task.replaced
              ? new KeyHolders(holders.holder(), 0)
              : new KeyHolders(0, holders.replaced()));
    } else if (!key.isEmpty()) {
      state.tables.delete(Table.TASK_KEYS, Keys.formerHolder(task.queue, key, task.sequence()));
    }
  }

  /** Releases the task that has waited for the end of this one, if this one was replaced. */
  void wakeSuccessor(TaskQueue queue, TaskRecord ended) {
    long holder = ended.replaced ? holders(ended.queue, ended.options.key()).holder() : 0;
    if (holder != 0) {
      state.lifecycle.unblockIfFree(queue, TaskRows.load(state.tables, holder));
    }
  }

  private void write(TaskRecord task, KeyHolders holders) {
    byte[] row = Keys.under(task.queue, task.options.key()).toArray();
    if (holders.equals(KeyHolders.NONE)) {
      state.tables.delete(Table.TASK_KEYS, row);
    } else if (state.tables.get(Table.TASK_KEYS, row) == null) {
      state.tables.insert(Table.TASK_KEYS, row, holders.encode());
    } else {
      state.tables.put(Table.TASK_KEYS, row, holders.encode());
    }
  }
}
