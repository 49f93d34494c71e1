package io.z4.protocol.client;

import io.z4.protocol.Task;
import io.z4.protocol.TaskReference;

/** Makes the references by which calls name a task. */
public final class TaskReferences {
  private TaskReferences() {}

  public static TaskReference byId(String queue, String id) {
    return TaskReference.newBuilder().setQueue(queue).setTaskId(id).build();
  }

  /** Names the queue's newest task with this key, a finished one too. */
  public static TaskReference byKey(String queue, String key) {
    return TaskReference.newBuilder().setQueue(queue).setKey(key).build();
  }

  public static TaskReference to(Task task) {
    return byId(task.getQueue(), task.getId());
  }
}
