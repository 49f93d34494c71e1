package io.z4.server.delivery;

import io.z4.core.queue.model.Task;
import io.z4.server.metrics.Meters;

/** Where the tasks of a {@link Subscription} go. */
public interface TaskSink {
  /**
   * Whether more tasks would be passed on soon. If not, the sink calls {@link Subscription#resume}
   * later.
   */
  boolean hasRoom();

  void deliver(Task task);

  /** Returns the meter that counts this sink's deliveries. */
  Meters.Flow flow();
}
