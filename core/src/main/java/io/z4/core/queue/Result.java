package io.z4.core.queue;

import java.util.List;

/** What one {@link Command} did. */
public sealed interface Result {
  record Pushed(Task task) implements Result {}

  record Removed(boolean existed) implements Result {}

  record Leased(List<Task> tasks) implements Result {}

  record Configured(QueueStatus queue) implements Result {}

  /** A limit was reached, and nothing changed. */
  record Exhausted(String reason) implements Result {}

  record Done() implements Result {}
}
