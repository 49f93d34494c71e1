package io.z4.server.grpc;

import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.MessageLite;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;

/** A call's answers on their way out. Those of one turn of the event loop share one write. */
final class Output {
  /** Large answers go in parts, so that a slow reader can be told from a stalled one. */
  private static final int SLICE_BYTES = 64 * 1024;

  private final HttpServerResponse response;
  private final CallMemory memory;
  private final Runnable progressed;
  private Buffer gathered = Buffer.buffer(0);
  private long unsentBytes;
  private boolean closed;

  Output(HttpServerResponse response, CallMemory memory, Runnable progressed) {
    this.response = response;
    this.memory = memory;
    this.progressed = progressed;
  }

  static Buffer frame(MessageLite message) {
    return Buffer.buffer(framed(message));
  }

  private static byte[] framed(MessageLite message) {
    int size = message.getSerializedSize();
    byte[] bytes = new byte[Deframer.PREFIX_BYTES + size];
    ByteBuffer.wrap(bytes).putInt(1, size);
    try {
      message.writeTo(CodedOutputStream.newInstance(bytes, Deframer.PREFIX_BYTES, size));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return bytes;
  }

  long unsentBytes() {
    return unsentBytes;
  }

  void add(MessageLite message) {
    byte[] bytes = framed(message);
    gathered.appendBytes(bytes);
    count(bytes.length);
  }

  /** {@code messages} are whole, and have their prefixes. */
  void add(Buffer messages) {
    gathered.appendBuffer(messages);
    count(messages.length());
  }

  void flush() {
    Buffer bytes = gathered;
    if (bytes.length() == 0) {
      return;
    }
    gathered = Buffer.buffer(0);
    for (int from = 0; from < bytes.length() && !closed; from += SLICE_BYTES) {
      int length = Math.min(SLICE_BYTES, bytes.length() - from);
      response.write(bytes.slice(from, from + length)).onComplete(written -> sent(length));
    }
  }

  void close() {
    count(-unsentBytes);
    gathered = Buffer.buffer(0);
    closed = true;
  }

  private void sent(int bytes) {
    if (!closed) {
      count(-bytes);
      progressed.run();
    }
  }

  private void count(long bytes) {
    unsentBytes += bytes;
    memory.change(bytes);
  }
}
