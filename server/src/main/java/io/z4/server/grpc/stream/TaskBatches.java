package io.z4.server.grpc.stream;

import io.z4.protocol.TaskBatch;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.loop.EventLoop;

/** Gathers the deliveries of one turn of the event loop into the messages of a PullBatch call. */
final class TaskBatches {
  /** A batch ends before the task that would take it past this size, unless it has no task yet. */
  private static final int MAX_BYTES = 1 << 20;

  private final EventLoop loop;
  private final GrpcCall call;
  private TaskBatch.Builder batch = TaskBatch.newBuilder();
  private int bytes;

  TaskBatches(EventLoop loop, GrpcCall call) {
    this.loop = loop;
    this.call = call;
  }

  void add(io.z4.protocol.Task task) {
    if (bytes == 0) {
      loop.execute(this::flush);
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
