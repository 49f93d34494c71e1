package io.z4.core.queue.model;

import io.z4.core.codec.NewerVersionException;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;

/** The states of a task. Their codes are stored, so they never change. */
public enum TaskState {
  READY(1),
  SCHEDULED(2),
  LEASED(3),
  DEAD(4),
  BLOCKED(5),
  DONE(6),
  CANCELLED(7);

  /** The states in which a task counts as being in its queue. */
  public static final Set<TaskState> UNFINISHED =
      Collections.unmodifiableSet(EnumSet.range(READY, BLOCKED));

  public static final Set<TaskState> FINISHED =
      Collections.unmodifiableSet(EnumSet.of(DONE, CANCELLED));

  private static final List<TaskState> BY_CODE = List.of(values());

  public final int code;

  TaskState(int code) {
    this.code = code;
  }

  public static TaskState ofCode(int code) {
    if (code < 1 || code > BY_CODE.size()) {
      throw new NewerVersionException("a task is in the state " + code);
    }
    return BY_CODE.get(code - 1);
  }

  public boolean isFinished() {
    return this == DONE || this == CANCELLED;
  }

  /** Whether the task is neither finished nor dead. */
  public boolean isPending() {
    return this != DEAD && !isFinished();
  }
}
