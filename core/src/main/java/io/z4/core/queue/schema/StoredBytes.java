package io.z4.core.queue.schema;

import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A task's body or result: in its row if it is small, and otherwise in chunks in {@link
 * Table#BODIES}. Immutable.
 */
public final class StoredBytes {
  /** More is stored outside the row, because each change of state rewrites the row. */
  public static final int MAX_INLINE_BYTES = 1024;

  /** A value must fit in one of the store's files, and small values waste less of a file. */
  public static final int CHUNK_BYTES = 64 * 1024;

  /** The numbers of the first chunks of a body and of a result. */
  public static final int BODY = 0;

  public static final int RESULT = 0x8000;

  static final StoredBytes EMPTY = new StoredBytes(0, new byte[0], 0, BODY);

  public final int size;
  final byte @Nullable [] inline;
  private final long sequence;
  private final int firstChunk;

  StoredBytes(int size, byte @Nullable [] inline, long sequence, int firstChunk) {
    this.size = size;
    this.inline = inline;
    this.sequence = sequence;
    this.firstChunk = firstChunk;
  }

  public static StoredBytes store(Tables tables, long sequence, int firstChunk, byte[] bytes) {
    StoredBytes stored =
        new StoredBytes(
            bytes.length, bytes.length <= MAX_INLINE_BYTES ? bytes : null, sequence, firstChunk);
    for (int i = 0; i < stored.chunks(); i++) {
      int from = i * CHUNK_BYTES;
      tables.insert(
          Table.BODIES,
          stored.chunkKey(i),
          Arrays.copyOfRange(bytes, from, Math.min(bytes.length, from + CHUNK_BYTES)));
    }
    return stored;
  }

  public byte[] load(TableReader tables) {
    return start(tables, size);
  }

  /** Returns at least the first {@code minBytes}, loading only the chunks needed. */
  public byte[] start(TableReader tables, int minBytes) {
    if (inline != null) {
      return inline;
    }
    ByteWriter out = new ByteWriter(minBytes);
    for (int i = 0; out.size() < minBytes; i++) {
      byte[] chunk = tables.get(Table.BODIES, chunkKey(i));
      if (chunk == null) {
        throw new MalformedException(
            "task " + sequence + " lacks part " + (firstChunk + i) + " of its body");
      }
      out.raw(chunk);
    }
    return out.toArray();
  }

  public int chunks() {
    return inline == null ? (size + CHUNK_BYTES - 1) / CHUNK_BYTES : 0;
  }

  public byte[] chunkKey(int chunk) {
    return Keys.chunk(sequence, firstChunk + chunk);
  }

  public void delete(Tables tables) {
    for (int i = 0; i < chunks(); i++) {
      tables.delete(Table.BODIES, chunkKey(i));
    }
  }
}
