package io.z4.core.queue.model;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import java.util.Base64;
import org.jspecify.annotations.Nullable;

/**
 * The position at which a walk through a queue's tasks continues. Tasks are ordered by state, then
 * by time, then by push order.
 */
public record TaskCursor(TaskState state, long micros, long sequence) {
  public static final TaskCursor START = new TaskCursor(TaskState.READY, Long.MIN_VALUE, 0);

  /** Returns null for text that {@link #token} did not make. */
  public static @Nullable TaskCursor ofToken(String token) {
    try {
      return read(ByteReader.ofSealed(Base64.getUrlDecoder().decode(token)));
    } catch (IllegalArgumentException | MalformedException e) {
      return null;
    }
  }

  public String token() {
    return Base64.getUrlEncoder().withoutPadding().encodeToString(write(new ByteWriter(32)).seal());
  }

  public static TaskCursor read(ByteReader in) {
    return new TaskCursor(TaskState.ofCode(in.oneByte()), in.number(), in.number());
  }

  public ByteWriter write(ByteWriter out) {
    return out.oneByte(state.code).number(micros).number(sequence);
  }
}
