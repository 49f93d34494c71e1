package io.z4.server.grpc.transport;

import io.vertx.core.buffer.Buffer;
import io.z4.server.error.ServiceException;
import io.z4.server.memory.RequestMemory;
import io.z4.server.service.Service;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.zip.GZIPInputStream;
import org.jspecify.annotations.Nullable;

/**
 * Cuts a call's bytes into messages. Unlike Vert.x's own, it skips an oversized message without
 * holding it or ending the stream, bounds what gzip inflates to, and asks before it takes memory.
 */
public final class Deframer {
  public static final int PREFIX_BYTES = 5;

  static final int MAX_SKIPPED_BYTES = 16 << 20;

  /** What a chunk takes of the heap besides its bytes. */
  private static final int CHUNK_OVERHEAD_BYTES = 128;

  private static final byte[] EMPTY = {};

  /** Decides whether a message may take memory now. */
  interface Room {
    /**
     * Returns whether it may.
     *
     * @param messageBytes the size that the message will have
     * @param bufferBytes the size of the buffer for what has arrived of it
     * @param whole whether the message is about to be handed on
     */
    boolean admits(int messageBytes, int bufferBytes, boolean whole);
  }

  private final boolean gzip;
  private final ArrayDeque<Buffer> chunks = new ArrayDeque<>();
  private final byte[] prefix = new byte[PREFIX_BYTES];

  /** How far the first chunk has been read. */
  private int offset;

  private int prefixBytes;
  private int bodyBytes;
  private byte[] body = EMPTY;
  private int unreadBytes;

  Deframer(boolean gzip) {
    this.gzip = gzip;
  }

  void add(Buffer chunk) {
    if (chunk.length() > 0) {
      chunks.add(chunk);
      unreadBytes += chunk.length();
    }
  }

  /** The heap of the bytes that belong to no message yet. */
  int unreadHeapBytes() {
    return unreadBytes + CHUNK_OVERHEAD_BYTES * chunks.size();
  }

  /** The heap for which no {@link Room} has been asked. */
  int bufferedBytes() {
    return unreadHeapBytes() + (body.length <= RequestMemory.SMALL_BYTES ? body.length : 0);
  }

  boolean isInsideMessage() {
    return prefixBytes > 0;
  }

  /** Whether all bytes have been read, and no whole message waits for room. */
  boolean needsBytes() {
    return chunks.isEmpty() && (prefixBytes < PREFIX_BYTES || bodyBytes < length());
  }

  /**
   * Returns null if more bytes are needed, or if there is no room. Throws {@link ServiceException}
   * if the stream cannot go on.
   */
  @Nullable InboundMessage next(int maxBytes, Room room) {
    prefixBytes += take(prefix, prefixBytes, PREFIX_BYTES - prefixBytes);
    if (prefixBytes < PREFIX_BYTES) {
      return null;
    }
    if (length() > MAX_SKIPPED_BYTES) {
      throw ServiceException.invalid(Service.tooLarge(length()));
    }
    int length = (int) length();
    boolean skips = length > maxBytes;
    boolean compressed = prefix[0] != 0;
    int arrived = Math.min(length, bodyBytes + unreadBytes);
    if (!skips && arrived > body.length) {
      int capacity = RequestMemory.bufferFor(arrived, length);
      if (capacity > RequestMemory.SMALL_BYTES
          && !room.admits(compressed ? maxBytes : length, capacity, false)) {
        return null;
      }
      body = Arrays.copyOf(body, capacity);
    }
    bodyBytes += take(skips ? null : body, bodyBytes, length - bodyBytes);
    if (bodyBytes < length
        || !room.admits(compressed ? inflatedBytes(maxBytes) : body.length, body.length, true)) {
      return null;
    }
    byte[] whole = body;
    body = EMPTY;
    bodyBytes = 0;
    prefixBytes = 0;
    if (skips) {
      return InboundMessage.bad(Service.tooLarge(length));
    }
    return compressed ? inflate(whole, maxBytes) : InboundMessage.of(whole);
  }

  void clear() {
    chunks.clear();
    unreadBytes = 0;
    body = EMPTY;
  }

  private long length() {
    return Integer.toUnsignedLong(ByteBuffer.wrap(prefix).getInt(1));
  }

  /** Gzip ends with this size. It may be false, so no such message passes for a tiny one. */
  private int inflatedBytes(int maxBytes) {
    ByteBuffer gzipped = ByteBuffer.wrap(body).order(ByteOrder.LITTLE_ENDIAN);
    int stated = body.length < Integer.BYTES ? 0 : gzipped.getInt(body.length - Integer.BYTES);
    return Math.min(Math.max(stated, RequestMemory.SMALL_BYTES), maxBytes);
  }

  private InboundMessage inflate(byte[] compressed, int maxBytes) {
    if (!gzip) {
      throw new ServiceException(
          ServiceException.Code.INTERNAL,
          "the request is marked as compressed, and grpc-encoding is not gzip");
    }
    try (InputStream in = new GZIPInputStream(new ByteArrayInputStream(compressed))) {
      byte[] bytes = in.readNBytes(maxBytes + 1);
      return bytes.length > maxBytes
          ? InboundMessage.bad(Service.tooLarge("over " + maxBytes))
          : InboundMessage.of(bytes);
    } catch (IOException e) {
      return InboundMessage.bad("the request is not valid gzip");
    }
  }

  /** Moves up to {@code wanted} bytes to the target, or drops them. Returns how many. */
  private int take(byte @Nullable [] target, int at, int wanted) {
    int taken = 0;
    while (taken < wanted && !chunks.isEmpty()) {
      Buffer chunk = chunks.element();
      int part = Math.min(wanted - taken, chunk.length() - offset);
      if (target != null) {
        chunk.getBytes(offset, offset + part, target, at + taken);
      }
      taken += part;
      offset += part;
      if (offset == chunk.length()) {
        chunks.remove();
        offset = 0;
      }
    }
    unreadBytes -= taken;
    return taken;
  }
}
