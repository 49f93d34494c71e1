package io.z4.core.queue.command;

import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TenantStatus;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The answer to one {@link Command}. */
public sealed interface Result {
  /** Returns the id of a pushed task, or of the one that the push duplicates. */
  static TaskId pushedId(Result result) {
    return result instanceof Duplicate duplicate ? duplicate.first : ((Pushed) result).task.id();
  }

  record Pushed(Task task) implements Result {}

  /**
   * The push stored no task, because an earlier one has the same deduplication key, or holds the
   * key.
   */
  record Duplicate(TaskId first) implements Result {}

  /**
   * Each result is {@link Pushed} or {@link Duplicate}. It also answers a {@link Command.Complete}.
   */
  record PushedAll(List<Result> results) implements Result {}

  record Removed(boolean existed) implements Result {}

  record Leased(List<Task> tasks) implements Result {}

  /**
   * Holds the task after a reschedule or a cancel. {@code changed} is false if its state ruled that
   * out.
   */
  record Changed(Task task, boolean changed) implements Result {}

  record Extended(boolean cancelRequested) implements Result {}

  record TenantConfigured(TenantStatus tenant) implements Result {}

  /** Nothing changed, for a reason that is fit for the caller. Only version 2 gives this result. */
  record Refused(Kind kind, String reason) implements Result {
    public enum Kind {
      INVALID,
      NOT_FOUND,
      WRONG_STATE
    }
  }

  /** {@code next} is null after the last step. */
  record Swept(long tasks, long bound, @Nullable TaskCursor next) implements Result {}

  record Configured(QueueStatus queue) implements Result {}

  /** The schedule as it is now, and how many tasks the command has pushed. */
  record Scheduled(Schedule schedule, long pushed) implements Result {}

  /** A limit was reached, and nothing changed. */
  record Exhausted(String reason) implements Result {}

  /** Nothing changed, because the target of the command is missing or in the wrong state. */
  record Missing() implements Result {}

  /** A {@link Command.Drop} did only part of its work, and must be submitted again from here. */
  record Unfinished(String next) implements Result {}

  record Done() implements Result {}
}
