package io.z4.core.queue.model;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import io.z4.core.codec.NewerVersionException;
import java.util.Base64;
import org.jspecify.annotations.Nullable;

/**
 * The position at which a walk through a queue's tasks continues. Tasks are ordered by state, then
 * by time, then by push order.
 *
 * @param inJoinOrder whether the walk is among the tasks of groups, in the order in which they
 *     joined those
 */
public record TaskCursor(TaskState state, long micros, long sequence, boolean inJoinOrder) {
  private static final int IN_JOIN_ORDER = 0x80;
  public static final TaskCursor START = new TaskCursor(TaskState.READY, Long.MIN_VALUE, 0);

  public TaskCursor(TaskState state, long micros, long sequence) {
    this(state, micros, sequence, false);
  }

  /** Returns null for text that {@link #token} did not make. */
  public static @Nullable TaskCursor ofToken(String token) {
    try {
      return read(ByteReader.ofSealed(Base64.getUrlDecoder().decode(token)));
    } catch (IllegalArgumentException | MalformedException | NewerVersionException e) {
      return null;
    }
  }

  public String token() {
    return Base64.getUrlEncoder().withoutPadding().encodeToString(write(new ByteWriter(32)).seal());
  }

  public static TaskCursor read(ByteReader in) {
    int code = in.oneByte();
    return new TaskCursor(
        TaskState.ofCode(code & ~IN_JOIN_ORDER), in.number(), in.number(), code >= IN_JOIN_ORDER);
  }

  public ByteWriter write(ByteWriter out) {
    return out.oneByte(state.code | (inJoinOrder ? IN_JOIN_ORDER : 0))
        .number(micros)
        .number(sequence);
  }
}
