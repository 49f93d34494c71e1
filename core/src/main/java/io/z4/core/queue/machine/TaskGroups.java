package io.z4.core.queue.machine;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Place;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRecord.GroupRole;
import io.z4.core.queue.schema.TaskRows;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Orders the tasks that share a group key: one is the head, and the others wait behind it. A group
 * exists only in the tables, and only while it has a head. The group's own row holds the head's
 * place, from which to look for the next head.
 */
final class TaskGroups {
  /**
   * The tasks that died in version 1 have forgotten their place in their group. They count as the
   * first, in the order of their pushes.
   */
  private static final long DEAD_IN_VERSION_1 = Place.VERSION_1 - 1;

  private final MachineState state;

  TaskGroups(MachineState state) {
    this.state = state;
  }

  /** Adds a task to its group. Call it when the task becomes ready and has its new place. */
  void join(TaskQueue queue, TaskRecord task) {
    byte[] group = groupKey(task);
    Place place = task.place();
    byte[] head = state.tables.get(Table.GROUPS, group);
    if (head == null && promoteEarlier(queue, task.options.groupKey(), place)) {
      head = state.tables.get(Table.GROUPS, group);
    }
    if (head != null && place.compareTo(Place.ofKey(head)) <= 0) {
      place = state.nextPlace();
    }
    remember(task, state.isVersion1() ? null : place);
    if (head == null) {
      state.tables.insert(Table.GROUPS, group, place.toKey(new ByteWriter(14)));
      task.role = GroupRole.HEAD;
    } else {
      state.tables.insert(Table.GROUPS, TaskRows.waiterKey(task), Keys.task(task.sequence()));
      task.role = GroupRole.WAITING;
    }
  }

  /** Removes a task, which is out of the indexes, from its group. The next one becomes the head. */
  void leave(TaskQueue queue, TaskRecord task) {
    GroupRole role = task.role;
    task.role = GroupRole.NONE;
    if (role == GroupRole.WAITING) {
      state.tables.delete(Table.GROUPS, TaskRows.waiterKey(task));
    } else if (role == GroupRole.HEAD) {
      electHead(queue, task);
    }
    if (task.joined != null) {
      state.tables.delete(Table.JOINED, TaskRows.key(Table.JOINED, task));
      task.joined = null;
    }
  }

  private void electHead(TaskQueue queue, TaskRecord former) {
    byte[] group = groupKey(former);
    ByteWriter prefix = Keys.under(former.queue, former.options.groupKey());
    byte[] end = Keys.afterAllWith(prefix.toArray());
    List<Long> first = new ArrayList<>(1);
    state.tables.scan(
        Table.GROUPS,
        Keys.justAfter(headPlace(former).toKey(prefix)),
        end,
        (key, value) -> !first.add(Keys.sequenceOf(value)));
    state.tables.delete(Table.GROUPS, group);
    if (first.isEmpty()) {
      return;
    }
    TaskRecord next = TaskRows.load(state.tables, first.get(0));
    Place place = requireNonNull(placeInGroup(next));
    if (!promoteEarlier(queue, next.options.groupKey(), place)) {
      state.tables.delete(Table.GROUPS, TaskRows.waiterKey(next));
      state.tables.insert(Table.GROUPS, group, place.toKey(new ByteWriter(14)));
      state.indexes.unindex(queue, next).role = GroupRole.HEAD;
      state.indexes.save(queue, next);
    }
  }

  /**
   * Makes a task the head of a group that has none, if it fell due before this place and is not
   * ready yet.
   */
  private boolean promoteEarlier(TaskQueue queue, String group, Place place) {
    if (!state.lanes.mayHaveDue(queue)) {
      return false;
    }
    byte[] prefix = Keys.under(queue.record.number, group).toArray();
    List<IndexRow> first = new ArrayList<>(1);
    state.tables.scan(
        Table.DUE_GROUPS,
        prefix,
        Keys.afterAllWith(prefix),
        (key, value) -> !first.add(new IndexRow(Table.DUE_GROUPS, key, value)));
    for (IndexRow row : first) {
      if (row.micros() < state.nowMicros()
          && state.duePlace(row.micros(), row.sequence()).compareTo(place) < 0) {
        state.lifecycle.promote(queue, row.load(state.tables));
        return true;
      }
    }
    return false;
  }

  /** Where a task stands in its group, or stood when it died. Null if it has not joined one. */
  @Nullable Place placeInGroup(TaskRecord task) {
    if (task.joined != null || task.options.groupKey().isEmpty()) {
      return task.joined;
    }
    return switch (task.role) {
      case HEAD -> headPlace(task);
      case WAITING -> task.place();
      case NONE ->
          task.state == TaskState.DEAD ? new Place(DEAD_IN_VERSION_1, task.sequence()) : null;
    };
  }

  /** Enters a task in {@link Table#JOINED}, unless the place is null. */
  void remember(TaskRecord task, @Nullable Place joined) {
    task.joined = joined;
    if (joined != null) {
      state.tables.insert(
          Table.JOINED, TaskRows.key(Table.JOINED, task), Keys.task(task.sequence()));
    }
  }

  private Place headPlace(TaskRecord head) {
    byte[] place = state.tables.get(Table.GROUPS, groupKey(head));
    if (place == null) {
      throw new MalformedException("task " + head.id + " is the head of a group that is missing");
    }
    return Place.ofKey(place);
  }

  private static byte[] groupKey(TaskRecord task) {
    return Keys.group(task.queue, task.options.groupKey());
  }
}
