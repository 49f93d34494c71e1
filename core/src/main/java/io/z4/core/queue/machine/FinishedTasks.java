package io.z4.core.queue.machine;

import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Place;
import io.z4.core.queue.schema.StoredBytes;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TaskRecord;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.PriorityQueue;

/** Keeps finished tasks for their time, and then forgets them. */
final class FinishedTasks {
  /**
   * For a task that has a result or was cancelled, if neither its push nor its queue says
   * otherwise.
   */
  private static final long DEFAULT_KEEP_SECONDS = 86_400;

  /** One index of finished tasks, and a key that its first is not below. */
  @SuppressWarnings("ArrayRecordComponent")
  private record Oldest(TaskQueue queue, QueueIndex index, byte[] key) {}

  private final MachineState state;

  FinishedTasks(MachineState state) {
    this.state = state;
  }

  /** Saves a task that has just finished, or returns false if it is not to be kept. */
  boolean keep(TaskQueue queue, TaskRecord task, ByteBuffer result) {
    long seconds = task.options.keepSeconds();
    seconds = seconds == PushOptions.KEEP_UNSET ? queue.setting(Setting.KEEP_SECONDS) : seconds;
    if (seconds == PushOptions.KEEP_UNSET) {
      seconds =
          result.hasRemaining() || task.state == TaskState.CANCELLED ? DEFAULT_KEEP_SECONDS : 0;
    }
    if (seconds == 0) {
      return false;
    }
    byte[] bytes = new byte[result.remaining()];
    result.duplicate().get(bytes);
    task.result = StoredBytes.store(state.tables, task.sequence(), StoredBytes.RESULT, bytes);
    task.keptUntilMicros = Micros.afterSeconds(task.finishedMicros, seconds);
    task.inIndex = true;
    task.placeMicros = Place.VERSION_1;
    task.position = 0;
    task.lapsedLease = 0;
    state.keys.add(task);
    state.indexes.save(queue, task);
    queue.keptInBatch++;
    return true;
  }

  /**
   * Forgets twice as many expired tasks as the batch has kept, so that expiry keeps pace with any
   * rate.
   */
  void keepPace(TaskQueue queue) {
    forgetExpired(queue, 2 * queue.keptInBatch);
    queue.keptInBatch = 0;
  }

  int forgetExpired(TaskQueue queue, int limit) {
    return limit <= 0 || kept(queue) == 0
        ? 0
        : state.indexes.forEach(
            queue.index(Table.KEPT).before(state.nowMicros(), limit), task -> forget(queue, task));
  }

  long wakeMicros(TaskQueue queue) {
    return Micros.nextSecond(queue.floorMicros(Table.KEPT, kept(queue)));
  }

  /** Forgets the tasks that finished first, in any queue, and returns how many. */
  int shed(int maxTasks) {
    PriorityQueue<Oldest> oldest =
        new PriorityQueue<>(
            (a, b) -> Arrays.compareUnsigned(a.key, 4, a.key.length, b.key, 4, b.key.length));
    for (TaskQueue queue : state.queues.after("")) {
      offer(oldest, queue, Table.DONE, queue.record.done);
      offer(oldest, queue, Table.CANCELLED, queue.record.cancelled);
    }
    int forgotten = 0;
    while (forgotten < maxTasks && !oldest.isEmpty()) {
      Oldest next = oldest.remove();
      for (IndexRow row : next.index.first(1, key -> true)) {
        if (Arrays.equals(row.key(), next.key)) {
          state.batch.touched.add(next.queue);
          forget(next.queue, row.load(state.tables));
          forgotten++;
        }
        oldest.add(new Oldest(next.queue, next.index, row.key()));
      }
    }
    return forgotten;
  }

  private static void offer(PriorityQueue<Oldest> oldest, TaskQueue queue, Table table, long rows) {
    if (rows > 0) {
      oldest.add(
          new Oldest(
              queue,
              queue.index(table),
              Keys.timed(queue.record.number, queue.floorMicros(table, rows), 0)));
    }
  }

  private void forget(TaskQueue queue, TaskRecord task) {
    state.lifecycle.discard(queue, state.indexes.unindex(queue, task), Standing.NONE);
  }

  private static long kept(TaskQueue queue) {
    return queue.record.done + queue.record.cancelled;
  }
}
