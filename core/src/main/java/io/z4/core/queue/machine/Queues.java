package io.z4.core.queue.machine;

import io.z4.core.codec.MalformedException;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import io.z4.core.queue.schema.TaskRecord;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** All queues, by name and by number. */
final class Queues {
  private final MachineState state;
  private final Map<String, TaskQueue> byName = new HashMap<>();
  private final Map<Integer, TaskQueue> byNumber = new HashMap<>();
  private final NavigableMap<byte[], TaskQueue> inOrder = new TreeMap<>(Arrays::compareUnsigned);
  private final Set<TaskQueue> unsaved = new LinkedHashSet<>();

  Queues(MachineState state, Tables tables) {
    this.state = state;
    tables.forEachRow(
        Table.QUEUES, (key, value) -> add(new TaskQueue(QueueRecord.decode(key, value), tables)));
  }

  int size() {
    return byName.size();
  }

  /** Finds a queue that the caller does not change. */
  @Nullable TaskQueue find(String name) {
    return byName.get(name);
  }

  /** Finds a queue that the batch may change. */
  @Nullable TaskQueue touch(String name) {
    TaskQueue queue = byName.get(name);
    if (queue != null) {
      state.batch.touched.add(queue);
    }
    return queue;
  }

  /** Returns null if there is no room for another queue. */
  @Nullable TaskQueue touchOrCreate(String name) {
    if (size() < state.limits.maxQueues() && find(name) == null) {
      add(new TaskQueue(new QueueRecord(name, ++state.counters.lastQueue), state.tables));
    }
    return touch(name);
  }

  TaskQueue touchQueueOf(TaskRecord task) {
    TaskQueue queue = byNumber.get(task.queue);
    if (queue == null) {
      throw new MalformedException("task " + task.id + " is in no queue");
    }
    state.batch.touched.add(queue);
    return queue;
  }

  /** Returns the queues whose names come after this one, in byte order. */
  Collection<TaskQueue> after(String name) {
    return inOrder.tailMap(Keys.queue(name), false).values();
  }

  void delete(TaskQueue queue) {
    byName.remove(queue.record.name);
    byNumber.remove(queue.record.number);
    inOrder.remove(Keys.queue(queue.record.name));
    unsaved.remove(queue);
    state.tables.delete(Table.QUEUES, Keys.queue(queue.record.name));
  }

  /** Marks a queue for the next {@link #save}, and returns whether the queue still exists. */
  boolean markUnsaved(TaskQueue queue) {
    boolean exists = queue.equals(byName.get(queue.record.name));
    if (exists) {
      unsaved.add(queue);
    }
    return exists;
  }

  void save() {
    for (TaskQueue queue : unsaved) {
      state.tables.put(
          Table.QUEUES, Keys.queue(queue.record.name), queue.record.encode(state.counters.version));
    }
    unsaved.clear();
  }

  Result tooMany() {
    return new Result.Exhausted(
        "the cluster has its limit of %s queues; use one that exists, or delete one"
            .formatted(state.limits.maxQueues()));
  }

  static Result full(TaskQueue queue) {
    return new Result.Exhausted(
        "the queue would pass its max_tasks of " + queue.setting(Setting.MAX_TASKS));
  }

  private void add(TaskQueue queue) {
    byName.put(queue.record.name, queue);
    byNumber.put(queue.record.number, queue);
    inOrder.put(Keys.queue(queue.record.name), queue);
  }
}
