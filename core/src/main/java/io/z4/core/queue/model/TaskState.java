package io.z4.core.queue.model;

import io.z4.core.codec.MalformedException;
import io.z4.core.queue.schema.Table;

/** Where a task stands. */
public enum TaskState {
  READY(1, Table.READY),
  SCHEDULED(2, Table.SCHEDULED),
  LEASED(3, Table.LEASED),
  DEAD(4, Table.DEAD);

  public final int code;

  /** Has a timed key for each task in this state. */
  public final Table index;

  TaskState(int code, Table index) {
    this.code = code;
    this.index = index;
  }

  public static TaskState ofCode(int code) {
    return switch (code) {
      case 1 -> READY;
      case 2 -> SCHEDULED;
      case 3 -> LEASED;
      case 4 -> DEAD;
      default -> throw new MalformedException("a task is in the unknown state " + code);
    };
  }
}
