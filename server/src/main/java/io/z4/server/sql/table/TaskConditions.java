package io.z4.server.sql.table;

import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.QueueRecord;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a filter asks of the tasks behind a table, and which index serves that.
 *
 * @param states those of the table's states that the filter admits
 * @param ordered whether the query wants only the first rows by id
 */
record TaskConditions(Layout layout, ScanFilter filter, Set<TaskState> states, boolean ordered) {
  enum Index {
    ID,
    KEY,
    STATE
  }

  /** A table's states, and the positions of its indexed columns, or -1 for those that it lacks. */
  record Layout(
      TableDefinition table,
      Set<TaskState> states,
      int queue,
      int id,
      int state,
      int key,
      int time) {
    static Layout of(TableDefinition table, Set<TaskState> states, String id, String time) {
      return new Layout(
          table,
          states,
          table.indexOf("queue"),
          table.indexOf(id),
          table.indexOf("state"),
          table.indexOf("task_key"),
          table.indexOf(time));
    }

    TaskConditions conditions(ScanFilter filter, boolean ordered) {
      Set<TaskState> admitted = EnumSet.copyOf(states);
      admitted.removeIf(each -> !filter.admits(state, name(each)));
      return new TaskConditions(this, filter, admitted, ordered);
    }

    boolean isKey(int column) {
      return isNearlyUnique(column) || column == queue || column == time;
    }

    boolean isNearlyUnique(int column) {
      return column == id || column == key;
    }
  }

  static String name(TaskState state) {
    return state.name().toLowerCase(Locale.ROOT);
  }

  @Nullable List<ValueRange> ids() {
    return filter.ranges(layout.id);
  }

  /** The wanted keys, or null unless they are single values. */
  @Nullable List<ValueRange> keys() {
    List<ValueRange> keys = filter.ranges(layout.key);
    return ValueRange.arePoints(keys) ? keys : null;
  }

  @Nullable List<ValueRange> times() {
    return filter.ranges(layout.time);
  }

  boolean areFinished() {
    return Collections.disjoint(states, TaskState.UNFINISHED);
  }

  Cursor<QueueRecord> queues(QueueTable queues) {
    return queues.admitted(filter, layout.queue);
  }

  Index index() {
    if (keys() != null && !ValueRange.arePoints(ids())) {
      return Index.KEY;
    }
    return prefersStateIndex() && (!ordered || times() != null) ? Index.STATE : Index.ID;
  }

  /** Ids that are bounded on both sides are assumed to be the narrower filter. */
  boolean prefersStateIndex() {
    List<ValueRange> ids = ids();
    if (ids != null
        && ids.stream().allMatch(range -> (range.first() == null) == (range.last() == null))) {
      return false;
    }
    return filter.restricts(layout.queue) || filter.restricts(layout.state) || times() != null;
  }

  /** How many tasks the admitted queues have in the admitted states, by their counters. */
  long count(QueueTable queues) {
    return queues.sum(filter, layout.queue, queue -> states.stream().mapToLong(queue::count).sum());
  }

  long estimateRows(QueueTable queues) {
    List<ValueRange> points = ValueRange.arePoints(ids()) ? ids() : keys();
    return points == null ? count(queues) : points.size();
  }

  RowSource.AccessPath access() {
    List<String> parts = new ArrayList<>();
    if (index() == Index.ID && !prefersStateIndex()) {
      describe(layout.id, ids(), parts);
      return parts.isEmpty() ? RowSource.AccessPath.ALL : path(layout.id, parts);
    }
    if (filter.restricts(layout.queue)) {
      parts.add(QueueTable.describe(filter, layout.queue));
    }
    if (index() == Index.KEY) {
      describe(layout.key, keys(), parts);
      return path(layout.key, parts);
    }
    if (filter.restricts(layout.state)) {
      describe(
          layout.state,
          states.stream().map(state -> new ValueRange(name(state), name(state))).toList(),
          parts);
    }
    describe(layout.time, times(), parts);
    describe(layout.id, index() == Index.ID ? ids() : null, parts);
    return path(index() == Index.ID ? layout.id : layout.queue, parts);
  }

  private RowSource.AccessPath path(int column, List<String> parts) {
    return new RowSource.AccessPath(layout.table.keyWith(columnName(column)).name(), parts);
  }

  private void describe(int column, @Nullable List<ValueRange> ranges, List<String> parts) {
    if (ranges != null) {
      parts.add(ValueRange.describe(columnName(column), ranges));
    }
  }

  private String columnName(int column) {
    return layout.table.columns().get(column).name();
  }
}
