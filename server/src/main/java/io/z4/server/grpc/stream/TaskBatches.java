package io.z4.server.grpc.stream;

import com.google.protobuf.MessageLite;
import io.z4.protocol.TaskBatch;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.loop.EventLoop;
import java.util.function.BiConsumer;

/**
 * Gathers the deliveries and notices of one turn of the event loop into the messages of a PullBatch
 * call.
 */
final class TaskBatches {
  /** A batch ends before the part that would take it past this size, unless it has no part yet. */
  private static final int MAX_BYTES = 1 << 20;

  private final EventLoop loop;
  private final GrpcCall call;
  private TaskBatch.Builder batch = TaskBatch.newBuilder();
  private int bytes;

  TaskBatches(EventLoop loop, GrpcCall call) {
    this.loop = loop;
    this.call = call;
  }

  <T extends MessageLite> void add(T part, BiConsumer<TaskBatch.Builder, T> field) {
    if (bytes == 0) {
      loop.execute(this::flush);
    } else if (bytes + part.getSerializedSize() > MAX_BYTES) {
      flush();
    }
    field.accept(batch, part);
    bytes += part.getSerializedSize();
  }

  void flush() {
    if (bytes > 0) {
      call.send(batch.build());
      batch = TaskBatch.newBuilder();
      bytes = 0;
    }
  }
}
