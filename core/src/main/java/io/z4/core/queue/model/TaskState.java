package io.z4.core.queue.model;

import io.z4.core.codec.NewerVersionException;

/** The states of a task. Their codes are stored, so they never change. */
public enum TaskState {
  READY(1),
  SCHEDULED(2),
  LEASED(3),
  DEAD(4);

  public final int code;

  TaskState(int code) {
    this.code = code;
  }

  public static TaskState ofCode(int code) {
    return switch (code) {
      case 1 -> READY;
      case 2 -> SCHEDULED;
      case 3 -> LEASED;
      case 4 -> DEAD;
      default -> throw new NewerVersionException("a task is in the state " + code);
    };
  }
}
