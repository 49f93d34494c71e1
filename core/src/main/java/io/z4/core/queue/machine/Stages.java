package io.z4.core.queue.machine;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.StageRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRows;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Counts the members of each stage, and releases or cancels the tasks that are blocked on it. A
 * change of the counts only queues the stage; {@link #settle} then looks at its waiting tasks in
 * bounded steps.
 */
final class Stages {
  private static final long KEEP_SECONDS = 7 * 86_400;
  private static final byte[] NO_VALUE = {};

  private final MachineState state;
  private final QueueIndex work;
  private final QueueIndex idle;

  Stages(MachineState state, Tables tables) {
    this.state = state;
    work = QueueIndex.of(tables, Table.STAGE_TIMES, StageRecord.WORK);
    idle = QueueIndex.of(tables, Table.STAGE_TIMES, StageRecord.IDLE);
  }

  @Nullable StageRecord find(String name) {
    return state.rows.find(Table.STAGES, Keys.queue(name), StageRecord::decode);
  }

  /** Whether no stage holds back a task with these options. */
  boolean allLet(PushOptions options) {
    return options.after().isEmpty()
        || options.after().stream().allMatch(name -> required(name).lets(options.afterFailures()));
  }

  private StageRecord required(String name) {
    StageRecord stage = find(name);
    if (stage == null) {
      throw new MalformedException("a task waits for a stage that is missing");
    }
    return stage;
  }

  /** Counts a task in its stage, if it has one, as {@code to} in place of {@code from}. */
  void count(TaskRecord task, Standing from, Standing to) {
    if (task.options.stage().isEmpty()) {
      return;
    }
    change(
        task.options.stage(),
        stage -> {
          add(stage, from, -1);
          add(stage, to, 1);
          if (from.isListed() != to.isListed()) {
            setRow(Keys.stageTask(stage.number, false, task.sequence()), to.isListed());
          }
        });
  }

  private static void add(StageRecord stage, Standing standing, int change) {
    switch (standing) {
      case PENDING -> stage.pending += change;
      case DEAD -> stage.dead += change;
      case DONE -> stage.done += change;
      case CANCELLED -> stage.cancelled += change;
      case NONE -> {}
    }
  }

  /** Runs work while a stage, unless its name is empty, seems to have one more pending member. */
  <T> T whileOpen(String name, Supplier<T> inner) {
    if (name.isEmpty()) {
      return inner.get();
    }
    change(name, stage -> stage.pending++);
    T result = inner.get();
    change(name, stage -> stage.pending--);
    return result;
  }

  /**
   * Enters a task as blocked on each stage of its {@code after} if {@code change} is 1, and takes
   * it out if -1.
   */
  void countWaiter(TaskRecord task, int change) {
    for (String name : task.options.after()) {
      change(
          name,
          stage -> {
            stage.waiting += change;
            setRow(Keys.stageTask(stage.number, true, task.sequence()), change > 0);
            if (!task.options.stage().isEmpty()) {
              countEdge(
                  Keys.stageEdge(required(task.options.stage()).number, stage.number), change);
            }
          });
    }
  }

  private void countEdge(byte[] key, int change) {
    byte[] before = state.tables.get(Table.STAGE_EDGES, key);
    long count = change + (before == null ? 0 : new ByteReader(before).number());
    if (count == 0) {
      state.tables.delete(Table.STAGE_EDGES, key);
    } else {
      state.tables.put(Table.STAGE_EDGES, key, new ByteWriter(10).number(count).toArray());
    }
  }

  private void setRow(byte[] key, boolean present) {
    if (present) {
      state.tables.insert(Table.STAGE_TASKS, key, NO_VALUE);
    } else {
      state.tables.delete(Table.STAGE_TASKS, key);
    }
  }

  /** Changes a stage, which it creates if need be, and then queues it or sets its timer. */
  private void change(String name, Consumer<StageRecord> change) {
    StageRecord stage = edit(name);
    if (stage.isEmpty()) {
      stage.number = ++state.counters.lastStage;
    }
    int before = verdicts(stage);
    change.accept(stage);
    if ((verdicts(stage) & ~before) != 0 && stage.waiting > 0) {
      enqueue(stage, 0);
    }
    boolean isIdle = stage.pending + stage.dead + stage.waiting == 0;
    if (isIdle && stage.forgetMicros == Micros.NEVER) {
      stage.forgetMicros = Micros.afterSeconds(state.nowMicros(), KEEP_SECONDS);
      idle.add(stage.forgetKey(), Keys.queue(name));
    } else if (!isIdle && stage.forgetMicros != Micros.NEVER) {
      idle.remove(stage.forgetKey());
      stage.forgetMicros = Micros.NEVER;
    }
  }

  /** A bit for each thing that the stage has decided for some of its waiting tasks. */
  private static int verdicts(StageRecord stage) {
    return (stage.lets(true) ? 1 : 0) | (stage.lets(false) ? 2 : 0) | (stage.cancelled > 0 ? 4 : 0);
  }

  private void enqueue(StageRecord stage, long fromSequence) {
    stage.workFrom = fromSequence;
    if (stage.workTicket == 0) {
      stage.workTicket = ++state.counters.lastPosition;
      work.add(stage.workKey(), Keys.queue(stage.name));
    }
  }

  private void dequeue(StageRecord stage) {
    if (stage.workTicket != 0) {
      work.remove(stage.workKey());
      stage.workTicket = 0;
    }
  }

  /** Looks at up to this many waiting tasks. The stages take turns. Returns the work done. */
  int settle(int maxTasks) {
    int left = maxTasks;
    while (left > 0) {
      List<IndexRow> first = work.before(Micros.NEVER, 1);
      if (first.isEmpty()) {
        break;
      }
      StageRecord stage = edit(Keys.nameOf(first.get(0).value(), 0));
      dequeue(stage);
      int share = Math.min(left, state.limits.maxChangedPerStep());
      List<Long> waiting =
          verdicts(stage) == 0
              ? List.of()
              : tasks(stage, true, stage.workFrom, Keys.MAX_NUMBER, share);
      if (waiting.size() == share) {
        enqueue(stage, waiting.get(share - 1) + 1);
      }
      waiting.forEach(this::decide);
      left -= Math.max(1, waiting.size());
    }
    return maxTasks - left;
  }

  private void decide(long sequence) {
    TaskRecord task = TaskRows.load(state.tables, sequence);
    TaskQueue queue = state.queues.touchQueueOf(task);
    if (!task.options.afterFailures()
        && task.options.after().stream().anyMatch(name -> required(name).cancelled > 0)) {
      state.lifecycle.cancel(queue, task);
    } else {
      state.lifecycle.unblockIfFree(queue, task);
    }
  }

  void forgetIdle(int limit) {
    for (IndexRow row : idle.before(state.nowMicros(), limit)) {
      StageRecord stage = edit(Keys.nameOf(row.value(), 0));
      dequeue(stage);
      idle.remove(row.key());
      stage.number = 0;
      stage.done = 0;
      stage.cancelled = 0;
      stage.forgetMicros = Micros.NEVER;
    }
  }

  Result cancel(Command.CancelStage cancel) {
    StageRecord stage = find(cancel.stage());
    if (stage == null) {
      return new Result.Missing();
    }
    long bound = cancel.bound() < 0 ? state.counters.lastSequence : cancel.bound();
    int share = state.limits.maxChangedPerStep();
    List<Long> members = tasks(stage, false, cancel.from().sequence(), bound + 1, share);
    int cancelled = 0;
    for (long sequence : members) {
      TaskRecord task = TaskRows.load(state.tables, sequence);
      cancelled += state.lifecycle.cancel(state.queues.touchQueueOf(task), task) ? 1 : 0;
    }
    return new Result.Swept(
        cancelled,
        bound,
        members.size() < share
            ? null
            : new TaskCursor(TaskState.READY, 0, members.get(share - 1) + 1));
  }

  /**
   * The sequence numbers of the first members, or waiting tasks, from one up to another that is not
   * included.
   */
  private List<Long> tasks(StageRecord stage, boolean waiting, long from, long to, int limit) {
    List<Long> found = new ArrayList<>();
    state.tables.scan(
        Table.STAGE_TASKS,
        Keys.stageTask(stage.number, waiting, from),
        Keys.stageTask(stage.number, waiting, to),
        (key, value) -> found.add(Keys.sequenceOf(key)) && found.size() < limit);
    return found;
  }

  /** See {@link Outcome#stageWakeMicros}. */
  long wakeMicros() {
    return work.floorMicros() == Micros.NEVER ? Micros.nextSecond(idle.floorMicros()) : 0;
  }

  private StageRecord edit(String name) {
    return state.rows.edit(
        Table.STAGES, Keys.queue(name), StageRecord::decode, () -> new StageRecord(name, 0));
  }
}
