package io.z4.protocol.client;

import io.z4.protocol.Task;

/** One run of a task, as its handler sees it. Any thread may call its methods. */
public interface Attempt {
  Task task();

  /**
   * Sets the task's {@code progress}, to at most 4 KiB of text. It may be called at any rate: the
   * latest text is sent ten times a second. It needs cluster version 2.
   */
  void reportProgress(String progress);

  /** The task is then cancelled if the attempt ends in any way but as done. */
  boolean isCancelRequested();

  /**
   * Whether the lease has ended: it ran out, the task timed out, or it was deleted or rescheduled.
   * Another worker may be running the task.
   */
  boolean isLeaseLost();

  /** Whether a cancel is requested or the lease is lost. A handler should then throw or fail. */
  default boolean shouldStop() {
    return isCancelRequested() || isLeaseLost();
  }

  /**
   * Runs a quick action on another thread once {@link #shouldStop} holds, but never after the
   * attempt has ended. So {@code onStop(Thread.currentThread()::interrupt)} is safe in a handler.
   */
  void onStop(Runnable action);
}
