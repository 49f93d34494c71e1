package io.z4.server.grpc.transport;

import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.MessageLite;
import io.netty.handler.codec.http2.Http2Connection;
import io.netty.handler.codec.http2.Http2ConnectionHandler;
import io.netty.handler.codec.http2.Http2Stream;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.net.impl.ConnectionBase;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.function.IntConsumer;
import java.util.function.IntSupplier;

/**
 * A call's answers on their way out. Those of one turn of the event loop share one write.
 *
 * <p>What does not fit the call's HTTP/2 window waits here. In Netty it would count against the
 * connection's window, and a few stalled calls would block all others on their connection.
 */
public final class CallOutput {
  /**
   * Large answers go in parts, so that a slow reader can be told from a stalled one, and so that
   * each part is garbage once it is sent.
   */
  private static final int SLICE_BYTES = 64 * 1024;

  private final HttpServerResponse response;
  private final CallMemory memory;
  private final IntConsumer progressed;
  private final IntSupplier window;
  private final ArrayDeque<Buffer> flushed = new ArrayDeque<>();
  private Buffer gathered = Buffer.buffer(0);

  /** How much of the first flushed buffer has been passed to Vert.x. */
  private int offset;

  private int writingBytes;
  private boolean writing;
  private long unsentBytes;
  private boolean closed;

  CallOutput(HttpServerRequest request, CallMemory memory, IntConsumer progressed) {
    response = request.response();
    Http2Connection connection =
        ((ConnectionBase) request.connection())
            .channel()
            .pipeline()
            .get(Http2ConnectionHandler.class)
            .connection();
    Http2Stream stream = connection.stream(request.streamId());
    window = () -> connection.remote().flowController().windowSize(stream);
    this.memory = memory;
    this.progressed = progressed;
  }

  public static byte[] framed(MessageLite message) {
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
    int size = message.getSerializedSize();
    if (size < SLICE_BYTES) {
      gathered.appendBytes(framed(message));
      closeFullSlice();
    } else {
      gathered.appendByte((byte) 0).appendInt(size);
      closeFullSlice();
      try {
        message.writeTo(new Slicer());
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
    count((long) Deframer.PREFIX_BYTES + size);
  }

  /** {@code messages} are whole, and have their prefixes. */
  void add(Buffer messages) {
    for (int at = 0; at < messages.length(); at += SLICE_BYTES) {
      gathered.appendBuffer(messages, at, Math.min(SLICE_BYTES, messages.length() - at));
      closeFullSlice();
    }
    count(messages.length());
  }

  /** Takes a large message without a copy of the whole. */
  private final class Slicer extends OutputStream {
    @Override
    public void write(int oneByte) {
      gathered.appendByte((byte) oneByte);
    }

    @Override
    public void write(byte[] bytes, int from, int length) {
      for (int done = 0, part; done < length; done += part) {
        part = Math.min(length - done, SLICE_BYTES - gathered.length());
        gathered.appendBytes(bytes, from + done, part);
        closeFullSlice();
      }
    }
  }

  private void closeFullSlice() {
    if (gathered.length() >= SLICE_BYTES) {
      closeSlice();
    }
  }

  private void closeSlice() {
    if (gathered.length() > 0) {
      flushed.add(gathered);
      gathered = Buffer.buffer(0);
    }
  }

  void flush() {
    closeSlice();
    write();
  }

  private void write() {
    writing = true;
    while (!flushed.isEmpty()) {
      // With no window, one byte goes ahead, to tell when there is one again.
      int room = Math.max(window.getAsInt(), 1) - writingBytes;
      if (room <= 0) {
        break;
      }
      Buffer first = flushed.element();
      int length = Math.min(Math.min(room, SLICE_BYTES), first.length() - offset);
      Buffer slice = first.slice(offset, offset + length);
      offset += length;
      if (offset == first.length()) {
        flushed.remove();
        offset = 0;
      }
      writingBytes += length;
      // A write fails only once the call is cancelled, and then everything is dropped.
      response.write(slice).onSuccess(written -> sent(length));
    }
    writing = false;
  }

  void close() {
    flushed.clear();
    count(-unsentBytes);
    gathered = Buffer.buffer(0);
    closed = true;
  }

  private void sent(int bytes) {
    if (!closed) {
      writingBytes -= bytes;
      count(-bytes);
      if (!writing) {
        write();
      }
      progressed.accept(bytes);
    }
  }

  private void count(long bytes) {
    unsentBytes += bytes;
    memory.addUnsent(bytes);
  }
}
