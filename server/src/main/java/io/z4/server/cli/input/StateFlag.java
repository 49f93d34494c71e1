package io.z4.server.cli.input;

import io.z4.protocol.TaskState;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** A task's state, as a flag's value. */
public enum StateFlag {
  READY,
  SCHEDULED,
  LEASED,
  DEAD,
  BLOCKED,
  DONE,
  CANCELLED;

  public static TaskState orAll(@Nullable StateFlag state) {
    return state == null
        ? TaskState.TASK_STATE_UNSPECIFIED
        : TaskState.valueOf("TASK_STATE_" + state.name());
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
