package io.z4.core.queue.machine;

import static java.util.Objects.requireNonNull;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRows;
import java.time.Instant;
import java.util.List;

/** Applies the commands that create tasks. */
final class Pushes {
  private final MachineState state;

  Pushes(MachineState state) {
    this.state = state;
  }

  Result push(Command.Push push) {
    if (push.options().laterParts() != 0) {
      Result refusal = new PushCheck(state, null).refusal(List.of(push));
      return refusal == null ? store(push) : refusal;
    }
    TaskQueue queue = state.queues.touchOrCreate(push.queue());
    if (queue == null) {
      return state.queues.tooMany();
    }
    boolean full =
        queue.record.remainingCapacity() < 1
            && state.dedupKeys.find(queue, push.options().dedupKey()) == null;
    return full ? Queues.full(queue) : store(queue, push);
  }

  Result pushAll(List<Command.Push> pushes) {
    Result refusal = new PushCheck(state, null).refusal(pushes);
    return refusal == null ? storeAll(pushes) : refusal;
  }

  /**
   * Completes a task whose lease counts. It may have moved to a dead-letter queue since it left
   * {@code queue}.
   */
  Result complete(TaskQueue queue, TaskRecord task, Command.Complete complete) {
    if (complete.pushes().isEmpty()) {
      finish(queue, task, complete);
      return new Result.PushedAll(List.of());
    }
    Result refusal = new PushCheck(state, task).refusal(complete.pushes());
    // The task's stage must not seem done before the members that the task adds are there.
    return refusal != null
        ? refusal
        : state.stages.whileOpen(
            task.options.stage(),
            () -> {
              finish(queue, task, complete);
              return storeAll(complete.pushes());
            });
  }

  private void finish(TaskQueue queue, TaskRecord task, Command.Complete complete) {
    if (task.queue != queue.record.number) {
      state.lifecycle.move(state.queues.touchQueueOf(task), task, queue);
    }
    state.attempts.complete(queue, task, complete.result());
  }

  private Result storeAll(List<Command.Push> pushes) {
    return new Result.PushedAll(pushes.stream().map(this::store).toList());
  }

  private Result store(Command.Push push) {
    return store(requireNonNull(state.queues.touchOrCreate(push.queue())), push);
  }

  private Result store(TaskQueue queue, Command.Push push) {
    PushOptions options = push.options();
    TaskId first = state.dedupKeys.find(queue, options.dedupKey());
    if (first != null) {
      return new Result.Duplicate(first);
    }
    long holder =
        options.replaces() ? 0 : state.keys.holders(queue.record.number, options.key()).current();
    if (holder != 0) {
      return new Result.Duplicate(TaskRows.load(state.tables, holder).id);
    }
    if (state.isVersion1()) {
      Version1Rules.beforePush(state, queue);
    } else {
      state.lanes.beforePush(queue);
    }
    Instant time = push.scheduleTime();
    if (time == null && push.delayMicros() > 0) {
      time = Micros.toInstant(Micros.after(state.nowMicros(), push.delayMicros()));
    }
    Task task = state.lifecycle.create(queue, push.body(), time, options);
    state.dedupKeys.remember(queue, options.dedupKey(), task.id());
    return new Result.Pushed(task);
  }
}
