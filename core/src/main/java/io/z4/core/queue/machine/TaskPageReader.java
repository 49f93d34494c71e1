package io.z4.core.queue.machine;

import static java.util.Objects.requireNonNull;

import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskPage;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TenantRecord.Turn;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.PriorityQueue;
import java.util.Set;

/** Reads one page of a queue's tasks. */
final class TaskPageReader {
  /** A page holds at most this many bytes of tasks, unless its first task alone is larger. */
  static final int MAX_BYTES = 1 << 20;

  /** A page ends once its filter has turned down this many tasks. */
  private static final int MAX_SKIPPED = 2000;

  /** A tenant's next task in a preview of the deliveries. */
  private record Next(Turn turn, Tenant tenant, IndexRow row, Iterator<IndexRow> rest) {}

  private final MachineState state;
  private final TaskQueue queue;
  private final TaskFilter filter;
  private final int limit;
  private final List<Task> tasks = new ArrayList<>();
  private long bytes;
  private long filteredBytes;
  private int skipped;
  private long tickets = Keys.MAX_NUMBER;

  TaskPageReader(MachineState state, TaskQueue queue, TaskFilter filter, int limit) {
    this.state = state;
    this.queue = queue;
    this.filter = filter;
    this.limit = limit;
  }

  TaskPage list(Set<TaskState> states, TaskCursor from) {
    return new TaskPage(
        tasks, TaskWalk.walk(state.tables, queue, TaskWalk.BY_STATE, states, from, this::offer));
  }

  /**
   * Plays the tenants' turns through, as if no limit were reached meanwhile. A tenant that is held
   * back now has none.
   */
  TaskPage peek() {
    PriorityQueue<Next> turns = new PriorityQueue<>(Comparator.comparing(Next::turn));
    Iterator<IndexRow> named =
        queue.record.turns == 0 ? Collections.emptyIterator() : queue.index(Table.TURNS).rows();
    for (int i = 0; i < limit && named.hasNext(); i++) {
      Tenant tenant =
          requireNonNull(state.tenants.find(queue, Keys.nameOf(named.next().value(), 0)));
      advance(turns, requireNonNull(tenant.record.turn), tenant, tenant.order.rows());
    }
    if (queue.unnamed.allowance(state.nowMicros()) > 0) {
      advance(
          turns,
          Objects.requireNonNullElse(queue.record.unnamed.turn, new Turn(0, 0, 0)),
          queue.unnamed,
          queue.unnamed.order.rows());
    }
    while (!turns.isEmpty()
        && (turns.element().row.value().length == 0 || offer(turns.element().row))) {
      Next served = turns.remove();
      advance(
          turns, Turns.after(served.turn, served.tenant, ++tickets), served.tenant, served.rest);
    }
    return new TaskPage(tasks, null);
  }

  private static void advance(
      PriorityQueue<Next> turns, Turn turn, Tenant tenant, Iterator<IndexRow> rows) {
    if (rows.hasNext()) {
      IndexRow row = rows.next();
      turns.add(
          new Next(new Turn(Keys.rankOf(row.key()), turn.tag(), turn.ticket()), tenant, row, rows));
    }
  }

  /** Returns false, and leaves the row, if the page is full. */
  private boolean offer(IndexRow row) {
    if (tasks.size() == limit
        || skipped == MAX_SKIPPED
        || filteredBytes >= SweepStep.MAX_FILTERED_BYTES) {
      return false;
    }
    TaskRecord task = row.load(state.tables);
    filteredBytes += task.weightFor(filter);
    if (!task.matches(filter, state.tables)) {
      skipped++;
      return true;
    }
    bytes += task.weight();
    return (tasks.isEmpty() || bytes <= MAX_BYTES) && tasks.add(state.toTask(queue, task));
  }
}
