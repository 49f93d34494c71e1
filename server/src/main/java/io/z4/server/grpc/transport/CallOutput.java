package io.z4.server.grpc.transport;

import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.MessageLite;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.handler.codec.http2.Http2Connection;
import io.netty.handler.codec.http2.Http2ConnectionHandler;
import io.netty.handler.codec.http2.Http2Stream;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.internal.buffer.BufferInternal;
import io.vertx.core.net.impl.ConnectionBase;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntConsumer;
import java.util.function.IntSupplier;

/**
 * A call's answers on their way out. Those of one turn of the event loop share one write.
 *
 * <p>What does not fit the call's HTTP/2 window waits here. In Netty it would count against the
 * connection's window, and a few stalled calls would block all others on their connection.
 */
public final class CallOutput {
  /** Large answers go in slices, so that a slow reader can be told from a stalled one. */
  private static final int SLICE_BYTES = 64 * 1024;

  /** Protobuf's encoder uses a buffer of this size again. Any larger array is the message's own. */
  private static final int ENCODER_BYTES = 4096;

  /** A field of this size is sent from its own array, without a copy. */
  private static final int SHARED_BYTES = 4 * ENCODER_BYTES;

  /** Bytes to send, and the heap that they hold until the last of them is sent. */
  private record Part(ByteBuf bytes, int heapBytes) {}

  private final HttpServerResponse response;
  private final CallMemory memory;
  private final IntConsumer progressed;
  private final IntSupplier window;
  private final ArrayDeque<Part> flushed = new ArrayDeque<>();
  private BufferInternal gathered = BufferInternal.buffer(0);
  private int writingBytes;
  private boolean writing;
  private long unsentBytes;
  private long heapBytes;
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
      try {
        CodedOutputStream encoder = CodedOutputStream.newInstance(new Slicer(), ENCODER_BYTES);
        message.writeTo(encoder);
        encoder.flush();
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
    count((long) Deframer.PREFIX_BYTES + size, (long) Deframer.PREFIX_BYTES + size);
  }

  /** {@code messages} are whole, and have their prefixes. */
  void add(Buffer messages) {
    for (int at = 0; at < messages.length(); at += SLICE_BYTES) {
      gathered.appendBuffer(messages, at, Math.min(SLICE_BYTES, messages.length() - at));
      closeFullSlice();
    }
    count(messages.length(), messages.length());
  }

  /** Takes a large message without a copy of the whole. */
  private final class Slicer extends OutputStream {
    @Override
    public void write(int oneByte) {
      gathered.appendByte((byte) oneByte);
    }

    @Override
    public void write(byte[] bytes, int from, int length) {
      if (length < SHARED_BYTES) {
        gathered.appendBytes(bytes, from, length);
        closeFullSlice();
      } else {
        closeSlice();
        flushed.add(new Part(Unpooled.wrappedBuffer(bytes, from, length), bytes.length));
        count(0, bytes.length - length);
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
      flushed.add(new Part(gathered.getByteBuf(), gathered.length()));
      gathered = BufferInternal.buffer(0);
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
      Part slice = take(Math.min(room, SLICE_BYTES));
      int length = slice.bytes.readableBytes();
      writingBytes += length;
      // A write fails only once the call is cancelled, and then everything is dropped.
      response
          .write(BufferInternal.buffer(slice.bytes))
          .onSuccess(written -> sent(length, slice.heapBytes));
    }
    writing = false;
  }

  /** Returns a view of the next bytes, with the heap of the parts that end among them. */
  private Part take(int maxBytes) {
    List<ByteBuf> pieces = new ArrayList<>();
    int freedBytes = 0;
    for (int wanted = maxBytes; wanted > 0 && !flushed.isEmpty(); ) {
      ByteBuf first = flushed.element().bytes;
      int length = Math.min(wanted, first.readableBytes());
      pieces.add(first.readSlice(length));
      wanted -= length;
      freedBytes += first.isReadable() ? 0 : flushed.remove().heapBytes;
    }
    return new Part(Unpooled.wrappedBuffer(pieces.toArray(ByteBuf[]::new)), freedBytes);
  }

  void close() {
    flushed.clear();
    count(-unsentBytes, -heapBytes);
    gathered = BufferInternal.buffer(0);
    closed = true;
  }

  private void sent(int bytes, int freedBytes) {
    if (!closed) {
      writingBytes -= bytes;
      count(-bytes, -freedBytes);
      if (!writing) {
        write();
      }
      progressed.accept(bytes);
    }
  }

  private void count(long unsent, long heap) {
    unsentBytes += unsent;
    heapBytes += heap;
    memory.addUnsent(heap);
  }
}
