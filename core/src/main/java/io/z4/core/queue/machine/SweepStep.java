package io.z4.core.queue.machine;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Command.Sweep.Action;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRows;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** One {@link Command.Sweep}. It first chooses a bounded number of tasks, and then changes them. */
final class SweepStep {
  /** A step stops once its filter has read this much. */
  static final int MAX_FILTERED_BYTES = 4 << 20;

  /**
   * {@code onlyListed} marks a task that version 1 put in a group or scheduled for one. It is
   * entered in the join order or in its lane, and taken there.
   */
  @SuppressWarnings("ArrayRecordComponent")
  private record Chosen(long sequence, byte[] locator, boolean onlyListed) {}

  private final MachineState state;
  private final Command.Sweep sweep;
  private final Set<TaskState> states;
  private final long bound;
  private final boolean keepsGroupOrder;

  /** Whether a task must be loaded in order to choose it. */
  private final boolean loads;

  private final List<Chosen> chosen = new ArrayList<>();

  /** The walk meets a task that version 1 scheduled twice. */
  private final Set<Long> chosenSequences = new HashSet<>();

  private int skipsLeft;
  private long filteredBytes;

  SweepStep(MachineState state, Command.Sweep sweep) {
    this.state = state;
    this.sweep = sweep;
    boolean redrives = sweep.action() == Action.REDRIVE;
    states = redrives ? Set.of(TaskState.DEAD) : sweep.states();
    bound =
        sweep.bound() >= 0
            ? sweep.bound()
            : redrives ? state.counters.lastPosition : state.counters.lastSequence;
    keepsGroupOrder = sweep.action() != Action.PURGE && !state.isVersion1();
    loads = sweep.action() != Action.PURGE || !sweep.filter().equals(TaskFilter.ALL);
    skipsLeft = loads ? state.limits.maxSkippedByRedrive() : state.limits.maxSkippedByPurge();
  }

  Result apply() {
    TaskQueue queue = state.queues.touch(sweep.queue());
    if (queue == null) {
      return new Result.Swept(0, bound, null);
    } else if (sweep.action() == Action.MOVE && !state.lanes.catchUp(queue)) {
      // A task that is due must join its group before those behind it are moved.
      return new Result.Swept(0, bound, sweep.from());
    }
    TaskCursor next =
        TaskWalk.walk(
            state.tables,
            queue,
            keepsGroupOrder ? TaskWalk.BY_GROUP_ORDER : TaskWalk.BY_STATE,
            states,
            sweep.from(),
            this::choose);
    if (chosen.stream().anyMatch(Chosen::onlyListed)
        && (next == null || !isBeforeJoinOrder(next))) {
      // The walk has read the join order without the tasks that this step enters there.
      chosen.removeIf(each -> !each.onlyListed);
      next = sweep.from();
    }
    int changed = 0;
    for (Chosen each : chosen) {
      TaskRecord task = TaskRows.load(state.tables, each.sequence, each.locator);
      if (each.onlyListed) {
        state.indexes.unindex(queue, task).inIndex = task.state == TaskState.SCHEDULED;
        state.groups.remember(task, state.groups.placeInGroup(task));
        state.indexes.save(queue, task);
        continue;
      }
      Result result = change(queue, task);
      if (result instanceof Result.Exhausted) {
        return changed == 0 ? result : new Result.Swept(changed, bound, sweep.from());
      }
      changed += result instanceof Result.Done ? 1 : 0;
    }
    return new Result.Swept(changed, bound, next);
  }

  private static boolean isBeforeJoinOrder(TaskCursor cursor) {
    return cursor.inJoinOrder()
        ? cursor.state() == TaskState.SCHEDULED
        : cursor.state() == TaskState.READY || cursor.state() == TaskState.DEAD;
  }

  /** Returns whether the walk goes on. */
  private boolean choose(IndexRow row) {
    if (!loads) {
      return row.sequence() > bound
          ? skipsLeft-- > 0
          : add(
              new Chosen(
                  row.sequence(), TaskRows.locator(row.index(), row.key(), row.value()), false));
    }
    if (filteredBytes >= MAX_FILTERED_BYTES) {
      return false;
    }
    TaskRecord task = row.load(state.tables);
    filteredBytes += state.isVersion1() ? 0 : task.weightFor(sweep.filter());
    // A dead task's position records the order in which tasks died.
    long age = sweep.action() == Action.REDRIVE ? task.position : task.sequence();
    boolean comesLater = keepsGroupOrder && task.joined != null && row.index() != Table.JOINED;
    if (age > bound
        || comesLater
        || !states.contains(task.state)
        || !task.matches(sweep.filter(), state.tables)) {
      return skipsLeft-- > 0;
    }
    boolean unlisted =
        keepsGroupOrder
            && task.joined == null
            && (row.index() == Table.SCHEDULED
                ? !task.options.groupKey().isEmpty()
                : state.groups.placeInGroup(task) != null);
    return add(new Chosen(task.sequence(), TaskRows.locator(task), unlisted));
  }

  private boolean add(Chosen task) {
    return chosen.size() < state.limits.maxChangedPerStep()
        && (!chosenSequences.add(task.sequence) || chosen.add(task));
  }

  private Result change(TaskQueue queue, TaskRecord task) {
    return switch (sweep.action()) {
      case PURGE -> {
        state.lifecycle.discard(queue, state.indexes.detach(queue, task), Standing.CANCELLED);
        yield new Result.Done();
      }
      case REDRIVE ->
          state.lifecycle.redrive(queue, task) ? new Result.Done() : new Result.Missing();
      case MOVE -> move(queue, task);
    };
  }

  private Result move(TaskQueue queue, TaskRecord task) {
    if (sweep.to().equals(sweep.queue())
        || task.state == TaskState.LEASED
        || state.keys.waitsForReplaced(task)) {
      return new Result.Missing();
    }
    TaskQueue to = state.queues.touchOrCreate(sweep.to());
    if (to == null) {
      return state.queues.tooMany();
    } else if (state.keys.isTaken(to, task.options.key())) {
      return new Result.Missing();
    } else if (to.record.remainingCapacity() < 1) {
      return Queues.full(to);
    }
    state.lifecycle.move(queue, task, to);
    return new Result.Done();
  }
}
