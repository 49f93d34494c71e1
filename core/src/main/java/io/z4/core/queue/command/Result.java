package io.z4.core.queue.command;

import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskId;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What one {@link Command} did. */
public sealed interface Result {
  record Pushed(Task task) implements Result {}

  /** A push made nothing, since an earlier one had its deduplication key. */
  record Duplicate(TaskId first) implements Result {}

  /** Each result is {@link Pushed} or {@link Duplicate}. */
  record PushedAll(List<Result> results) implements Result {}

  record Removed(boolean existed) implements Result {}

  record Leased(List<Task> tasks) implements Result {}

  /** The task as it is now. A dead one has not been changed. */
  record Rescheduled(Task task) implements Result {}

  /** {@code next} is null after the last step. */
  record Swept(long tasks, long bound, @Nullable TaskCursor next) implements Result {}

  record Configured(QueueStatus queue) implements Result {}

  /** The schedule as it is now, and how many tasks the command has pushed. */
  record Scheduled(Schedule schedule, long pushed) implements Result {}

  /** A limit was reached, and nothing changed. */
  record Exhausted(String reason) implements Result {}

  /** What the command names is not there, or not as it must be, and nothing changed. */
  record Missing() implements Result {}

  /** The same command must come again. */
  record Unfinished() implements Result {}

  record Done() implements Result {}
}
