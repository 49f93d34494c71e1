package io.z4.core.queue;

import io.z4.core.codec.MalformedException;

/** Where a task stands. */
public enum TaskState {
  READY(1),
  SCHEDULED(2),
  LEASED(3);

  final int code;

  TaskState(int code) {
    this.code = code;
  }

  static TaskState ofCode(int code) {
    return switch (code) {
      case 1 -> READY;
      case 2 -> SCHEDULED;
      case 3 -> LEASED;
      default -> throw new MalformedException("a task is in the unknown state " + code);
    };
  }
}
