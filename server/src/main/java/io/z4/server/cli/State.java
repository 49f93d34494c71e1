package io.z4.server.cli;

import io.z4.protocol.TaskState;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** A task's state, as a flag's value. */
enum State {
  READY,
  SCHEDULED,
  LEASED,
  DEAD;

  static TaskState orAll(@Nullable State state) {
    return state == null
        ? TaskState.TASK_STATE_UNSPECIFIED
        : TaskState.valueOf("TASK_STATE_" + state.name());
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
