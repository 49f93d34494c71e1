package io.z4.server.grpc.transport;

import io.vertx.core.buffer.Buffer;
import io.z4.server.error.ServiceException;
import io.z4.server.service.Service;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.function.IntPredicate;
import java.util.zip.GZIPInputStream;
import org.jspecify.annotations.Nullable;

/**
 * Cuts a call's bytes into messages. Unlike Vert.x's own, it skips an oversized message without
 * holding it or ending the stream, bounds what gzip inflates to, and asks before it takes memory.
 */
public final class Deframer {
  public static final int PREFIX_BYTES = 5;

  static final int MAX_SKIPPED_BYTES = 16 << 20;

  private final boolean gzip;
  private final ArrayDeque<Buffer> chunks = new ArrayDeque<>();
  private final byte[] prefix = new byte[PREFIX_BYTES];

  /** How far the first chunk has been read. */
  private int offset;

  private int prefixBytes;
  private int bodyBytes;
  private byte @Nullable [] body;

  Deframer(boolean gzip) {
    this.gzip = gzip;
  }

  void add(Buffer chunk) {
    if (chunk.length() > 0) {
      chunks.add(chunk);
    }
  }

  boolean hasUnreadBytes() {
    return !chunks.isEmpty();
  }

  boolean isInsideMessage() {
    return prefixBytes > 0;
  }

  /** The charge of the message that is being filled, or 0. */
  int partialCharge() {
    return body == null ? 0 : InboundMessage.chargeFor(body.length);
  }

  /**
   * Returns null if more bytes are needed, or if {@code mayHold} refuses the message's size. Throws
   * {@link ServiceException} if the stream cannot go on.
   */
  @Nullable InboundMessage next(int maxBytes, IntPredicate mayHold) {
    prefixBytes += take(prefix, prefixBytes, PREFIX_BYTES - prefixBytes);
    if (prefixBytes < PREFIX_BYTES) {
      return null;
    }
    long length = Integer.toUnsignedLong(ByteBuffer.wrap(prefix).getInt(1));
    if (length > MAX_SKIPPED_BYTES) {
      throw ServiceException.invalid(Service.tooLarge(length));
    }
    boolean skips = length > maxBytes;
    if (body == null && bodyBytes == 0) {
      if (!mayHold.test(skips ? 0 : prefix[0] == 0 ? (int) length : maxBytes)) {
        return null;
      }
      body = skips ? null : new byte[(int) length];
    }
    bodyBytes += take(body, bodyBytes, (int) length - bodyBytes);
    if (bodyBytes < length) {
      return null;
    }
    byte[] whole = body;
    body = null;
    bodyBytes = 0;
    prefixBytes = 0;
    if (whole == null) {
      return InboundMessage.bad(Service.tooLarge(length));
    }
    return prefix[0] == 0 ? InboundMessage.of(whole) : inflate(whole, maxBytes);
  }

  void clear() {
    chunks.clear();
    body = null;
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
    return taken;
  }
}
