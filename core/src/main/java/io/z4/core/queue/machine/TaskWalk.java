package io.z4.core.queue.machine;

import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.schema.TableReader;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Walks a queue's tasks, state by state, from a cursor. */
final class TaskWalk {
  static final List<TaskCursor> BY_STATE =
      Arrays.stream(TaskState.values()).map(state -> start(state, false)).toList();

  /**
   * This order meets the tasks of a group as they joined it, and before those that are yet to join.
   * The tasks that have joined one come twice, and the caller skips them the first time.
   */
  static final List<TaskCursor> BY_GROUP_ORDER =
      List.of(
          start(TaskState.READY, false),
          start(TaskState.DEAD, false),
          start(TaskState.SCHEDULED, true),
          start(TaskState.READY, true),
          start(TaskState.DEAD, true),
          start(TaskState.SCHEDULED, false),
          start(TaskState.BLOCKED, false));

  private TaskWalk() {}

  private static TaskCursor start(TaskState state, boolean inJoinOrder) {
    return new TaskCursor(state, Long.MIN_VALUE, 0, inJoinOrder);
  }

  /**
   * Returns the cursor at which the visitor stopped, or null if it reached the end. The visitor
   * must not change the tables.
   */
  static @Nullable TaskCursor walk(
      TableReader tables,
      TaskQueue queue,
      List<TaskCursor> order,
      Set<TaskState> states,
      TaskCursor from,
      Predicate<IndexRow> visitor) {
    int first = Math.max(0, order.indexOf(start(from.state(), from.inJoinOrder())));
    for (TaskCursor part : order.subList(first, order.size())) {
      // The head of a group is among the ready ones there while it backs off.
      boolean mayBackOff =
          part.inJoinOrder()
              && part.state() == TaskState.READY
              && states.contains(TaskState.SCHEDULED);
      if (states.contains(part.state()) || mayBackOff) {
        boolean resumes = part.state() == from.state() && part.inJoinOrder() == from.inJoinOrder();
        for (var rows =
                IndexRow.inState(
                    tables, queue.record.number, resumes ? from : part, Long.MAX_VALUE);
            rows.hasNext(); ) {
          IndexRow row = rows.next();
          if (!visitor.test(row)) {
            return new TaskCursor(part.state(), row.micros(), row.sequence(), part.inJoinOrder());
          }
        }
      }
    }
    return null;
  }
}
