package io.z4.server.delivery;

import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.server.metrics.Meters;
import org.jspecify.annotations.Nullable;

/** Where the tasks of a {@link Subscription} go. */
public interface TaskSink {
  /**
   * Whether more tasks would be passed on soon. If not, the sink calls {@link Subscription#resume}
   * later.
   */
  boolean hasRoom();

  void deliver(Task task);

  /**
   * Follows the tasks, if there were any, of each lease command that was for this consumer alone.
   */
  default void leaseAnswered(@Nullable Throwable failure) {}

  /** Whether the consumer has gone, although its subscription has not ended yet. */
  default boolean isGone() {
    return false;
  }

  /** The task of a lease that the consumer holds is to be cancelled. */
  default void cancelRequested(String queue, TaskId id, long lease) {}

  /** A lease has ended without the consumer's answer, or could not be extended. */
  default void lost(String queue, TaskId id, long lease) {}

  /** Returns the meter that counts this sink's deliveries. */
  Meters.Flow flow();
}
