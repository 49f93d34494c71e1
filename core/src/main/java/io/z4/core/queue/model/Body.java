package io.z4.core.queue.model;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The metadata and the payload that a producer gave a task. The metadata comes first, after its
 * length, so that it can be read without the payload. Immutable.
 */
public final class Body {
  public final byte[] bytes;

  public Body(byte[] bytes) {
    this.bytes = bytes;
  }

  public static Body of(Map<String, String> metadata, ByteBuffer payload) {
    ByteWriter pairs = new ByteWriter(0);
    metadata.forEach((key, value) -> pairs.text(key).text(value));
    byte[] head = new ByteWriter(pairs.size() + 10).sized(pairs.toArray()).toArray();
    byte[] bytes = Arrays.copyOf(head, head.length + payload.remaining());
    payload.get(payload.position(), bytes, head.length, payload.remaining());
    return new Body(bytes);
  }

  /**
   * Returns the offset of the payload. {@code start} must hold the length of the metadata, which
   * takes at most five bytes.
   */
  public static int payloadOffset(byte[] start) {
    ByteReader in = new ByteReader(start);
    int metadataBytes = in.count();
    return start.length - in.remaining() + metadataBytes;
  }

  public Map<String, String> metadata() {
    if (bytes[0] == 0) {
      return Map.of();
    }
    Map<String, String> metadata = new LinkedHashMap<>();
    forEachMetadata(metadata::put);
    return metadata;
  }

  /** Visits each metadata pair. This also works on a body that is cut off at its payload. */
  public void forEachMetadata(BiConsumer<String, String> action) {
    ByteReader pairs = new ByteReader(new ByteReader(bytes).sized());
    while (pairs.remaining() > 0) {
      action.accept(pairs.text(), pairs.text());
    }
  }

  /** A view of the body's own bytes, which the caller must not change. */
  public ByteBuffer payload() {
    int offset = payloadOffset(bytes);
    return ByteBuffer.wrap(bytes, offset, bytes.length - offset).slice();
  }

  public int size() {
    return bytes.length;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Body body && Arrays.equals(bytes, body.bytes);
  }

  @Override
  public int hashCode() {
    return Arrays.hashCode(bytes);
  }
}
