package io.z4.core.queue.command;

import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskId;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The answer to one {@link Command}. */
public sealed interface Result {
  record Pushed(Task task) implements Result {}

  /** The push stored no task, because an earlier push had the same deduplication key. */
  record Duplicate(TaskId first) implements Result {}

  /** Each result is {@link Pushed} or {@link Duplicate}. */
  record PushedAll(List<Result> results) implements Result {}

  record Removed(boolean existed) implements Result {}

  record Leased(List<Task> tasks) implements Result {}

  /** Holds the task after the command. A dead task is returned unchanged. */
  record Rescheduled(Task task) implements Result {}

  /** {@code next} is null after the last step. */
  record Swept(long tasks, long bound, @Nullable TaskCursor next) implements Result {}

  record Configured(QueueStatus queue) implements Result {}

  /** The schedule as it is now, and how many tasks the command has pushed. */
  record Scheduled(Schedule schedule, long pushed) implements Result {}

  /** A limit was reached, and nothing changed. */
  record Exhausted(String reason) implements Result {}

  /** Nothing changed, because the target of the command is missing or in the wrong state. */
  record Missing() implements Result {}

  /** The command did only part of its work, and must be submitted again. */
  record Unfinished() implements Result {}

  record Done() implements Result {}
}
