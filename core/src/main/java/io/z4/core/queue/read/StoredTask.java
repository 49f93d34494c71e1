package io.z4.core.queue.read;

import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Failure;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.TaskRecord;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.BiConsumer;

/** One task of {@link StoredTasks}. A large body is read only as far as it is asked for. */
public final class StoredTask {
  private final TableReader tables;
  private final TaskRecord record;

  StoredTask(TableReader tables, TaskRecord record) {
    this.tables = tables;
    this.record = record;
  }

  public TaskId id() {
    return record.id;
  }

  /** See {@link io.z4.core.queue.schema.QueueRecord#number}. */
  public int queueNumber() {
    return record.queue;
  }

  public TaskState state() {
    return record.state;
  }

  public int attempt() {
    return record.attempt;
  }

  /** See {@link io.z4.core.queue.model.Task#options}. */
  public PushOptions options() {
    return record.options;
  }

  /** The task's last error, or an empty string. */
  public String lastError() {
    return record.lastError;
  }

  public long createdMicros() {
    return record.createdMicros;
  }

  /** The task's schedule time, or else the time of its push. */
  public long dueMicros() {
    return record.dueMicros();
  }

  /** When the latest delivery began, from the second attempt on, or else 0. */
  public long lastRetryMicros() {
    return record.lastRetryMicros;
  }

  public List<Failure> failures() {
    return record.failures;
  }

  public String progress() {
    return record.progress;
  }

  public boolean cancelRequested() {
    return record.cancelRequested;
  }

  /** When the task finished, if it has. */
  public long finishedMicros() {
    return record.finishedMicros;
  }

  public int resultBytes() {
    return record.result.size;
  }

  /** Returns a view of the result, which the caller must not change. */
  public ByteBuffer result() {
    return ByteBuffer.wrap(record.result.load(tables));
  }

  /** Estimates how much heap this object keeps alive. */
  public int heapBytes() {
    int outsideRow =
        (record.body.chunks() == 0 ? 0 : record.body.size)
            + (record.result.chunks() == 0 ? 0 : record.result.size);
    int objects = 500 + 100 * record.failures.size() + 50 * record.options.after().size();
    return objects + 2 * (record.weight() - outsideRow + record.options.textLength());
  }

  /** The size of the metadata and the payload together. */
  public int bodyBytes() {
    return record.body.size;
  }

  public void forEachMetadata(BiConsumer<String, String> action) {
    byte[] start = record.body.start(tables, 1);
    int metadataEnd = Body.payloadOffset(start);
    new Body(metadataEnd <= start.length ? start : record.body.start(tables, metadataEnd))
        .forEachMetadata(action);
  }

  /** Returns a view of the payload, which the caller must not change. */
  public ByteBuffer payload() {
    return record.body(tables).payload();
  }
}
