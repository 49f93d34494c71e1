package io.z4.server.grpc.stream;

import io.vertx.core.Context;
import io.z4.protocol.TaskBatch;
import io.z4.server.grpc.transport.GrpcCall;

/** Gathers the deliveries of one turn of the event loop into the messages of a PullBatch call. */
public final class TaskBatches {
  /** A batch ends before the task that would pass this, unless that is its first. */
  private static final int MAX_BYTES = 1 << 20;

  private final Context context;
  private final GrpcCall call;
  private TaskBatch.Builder batch = TaskBatch.newBuilder();
  private int bytes;

  public TaskBatches(Context context, GrpcCall call) {
    this.context = context;
    this.call = call;
  }

  void add(io.z4.protocol.Task task) {
    if (bytes == 0) {
      context.runOnContext(nothing -> flush());
    } else if (bytes + task.getSerializedSize() > MAX_BYTES) {
      flush();
    }
    batch.addTasks(task);
    bytes += task.getSerializedSize();
  }

  void flush() {
    if (bytes > 0) {
      call.send(batch.build());
      batch = TaskBatch.newBuilder();
      bytes = 0;
    }
  }
}
