package io.z4.core.queue.machine;

import io.z4.core.codec.MalformedException;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRecord.GroupRole;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Orders the tasks that share a group key: one is the head, and the others wait behind it. A group
 * exists only in the tables, and only while it has a head. The group's own row holds the position
 * from which to look for the next head.
 */
final class TaskGroups {

  private TaskGroups() {}

  /** Adds a task to its group. Call it when the task becomes ready and has its new position. */
  static void join(TaskRecord task, Tables tables) {
    byte[] group = task.groupRowKey(0);
    if (tables.get(Table.GROUPS, group) == null) {
      tables.insert(Table.GROUPS, group, Keys.task(task.position));
      task.role = GroupRole.HEAD;
    } else {
      tables.insert(Table.GROUPS, task.groupRowKey(task.position), Keys.task(task.id.sequence()));
      task.role = GroupRole.WAITING;
    }
  }

  /** Removes a task from its group, and returns the task that must become the head, or null. */
  static @Nullable TaskRecord leave(TaskRecord task, Tables tables) {
    GroupRole role = task.role;
    task.role = GroupRole.NONE;
    if (role == GroupRole.WAITING) {
      tables.delete(Table.GROUPS, task.groupRowKey(task.position));
    }
    if (role != GroupRole.HEAD) {
      return null;
    }
    byte[] group = task.groupRowKey(0);
    byte[] floor = tables.get(Table.GROUPS, group);
    if (floor == null) {
      throw new MalformedException("task " + task.id + " is the head of a group that is missing");
    }
    List<Long> first = new ArrayList<>(1);
    byte[] from = task.groupRowKey(Keys.sequenceOf(floor) + 1);
    byte[] to = task.groupRowKey(Keys.MAX_NUMBER);
    tables.scan(Table.GROUPS, from, to, (key, value) -> !first.add(Keys.sequenceOf(value)));
    if (first.isEmpty()) {
      tables.delete(Table.GROUPS, group);
      return null;
    }
    TaskRecord next = TaskRecord.load(tables, first.get(0));
    tables.delete(Table.GROUPS, task.groupRowKey(next.position));
    tables.put(Table.GROUPS, group, Keys.task(next.position));
    return next;
  }
}
