package io.z4.core.raft.transport;

import java.io.DataInput;
import java.io.IOException;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The memory into which frames are read. A new buffer grows as bytes arrive, because the sender may
 * have stated a false length. Only a leader sends large frames, one after the other, so one buffer
 * is kept for those. Thread-safe.
 */
final class FrameBuffers {
  private static final int SMALL_BYTES = 8 * 1024;
  private static final int GROWTH = 4;

  /** A usual entry ends with the command that takes it past 1 MiB, and so fits in this. */
  private static final int MAX_KEPT_BYTES = 3 << 20;

  private final AtomicReference<byte @Nullable []> kept = new AtomicReference<>();

  /** Passes on an array that begins with the frame. The receiver must not keep the array. */
  void read(DataInput in, int length, Consumer<byte[]> receiver) throws IOException {
    byte[] buffer = length > SMALL_BYTES ? kept.getAndSet(null) : null;
    if (buffer == null) {
      buffer = new byte[Math.min(length, SMALL_BYTES)];
    }
    for (int filled = 0, end; filled < length; filled = end) {
      if (filled == buffer.length) {
        buffer = Arrays.copyOf(buffer, Math.min(length, GROWTH * filled));
      }
      end = Math.min(length, buffer.length);
      in.readFully(buffer, filled, end - filled);
    }
    receiver.accept(buffer);
    if (length > SMALL_BYTES && buffer.length <= MAX_KEPT_BYTES) {
      kept.set(buffer);
    }
  }
}
