package io.z4.server.delivery;

import io.z4.core.queue.Task;

/** Where the tasks of a {@link Subscription} go. */
public interface Outlet {
  /**
   * Whether more tasks would be passed on soon. If not, it calls {@link Subscription#resume} later.
   */
  boolean hasRoom();

  void deliver(Task task);
}
