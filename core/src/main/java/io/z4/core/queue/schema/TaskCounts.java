package io.z4.core.queue.schema;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.schema.TaskRecord.GroupRole;
import java.util.List;

/** How many unfinished tasks a queue or a tenant has in each state. */
public final class TaskCounts {
  public long ready;
  public long scheduled;
  public long leased;
  public long dead;
  public long blocked;

  /** How many of the ready tasks wait behind the head of their group. */
  public long waiting;

  /** Adds a task if {@code change} is 1, and subtracts it if -1. */
  public void count(TaskRecord task, int change) {
    switch (task.state) {
      case READY -> {
        ready += change;
        waiting += task.role == GroupRole.WAITING ? change : 0;
      }
      case SCHEDULED -> scheduled += change;
      case LEASED -> leased += change;
      case DEAD -> dead += change;
      case BLOCKED -> blocked += change;
      case DONE, CANCELLED -> {}
    }
  }

  public long total() {
    return ready + scheduled + leased + dead + blocked;
  }

  /** How many tasks are in {@link Table#ORDER}. */
  public long inOrder() {
    return ready - waiting;
  }

  public List<Long> toList() {
    return List.of(ready, scheduled, leased, dead, blocked, waiting);
  }

  void read(ByteReader in) {
    ready = in.number();
    scheduled = in.number();
    leased = in.number();
    dead = in.number();
    blocked = in.number();
    waiting = in.number();
  }

  ByteWriter write(ByteWriter out) {
    return out.number(ready)
        .number(scheduled)
        .number(leased)
        .number(dead)
        .number(blocked)
        .number(waiting);
  }
}
