package io.z4.core.queue.schema;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import org.jspecify.annotations.Nullable;

/**
 * Where a task stands among the ready tasks of its priority, or in its group. A task that falls due
 * takes the place of its due time, so it stands in order however late that is noticed.
 *
 * @param micros when the task became ready, on a clock that never goes back; or {@link #VERSION_1}
 * @param position from a counter, or for a task that fell due {@link #FIRST_DUE_POSITION} plus its
 *     sequence number
 */
public record Place(long micros, long position) implements Comparable<Place> {
  /** The time of the places that version 1 gave. They come before all others. */
  public static final long VERSION_1 = -1;

  public static final long FIRST_DUE_POSITION = 1L << 47;

  public static Place ofDue(long micros, long sequence) {
    return new Place(micros, FIRST_DUE_POSITION + sequence);
  }

  /** Reads what {@link #toKey} wrote. */
  public static Place ofKey(byte[] key) {
    return new Place(
        key.length == Keys.NUMBER_BYTES ? VERSION_1 : Keys.microsBeforeSequence(key),
        Keys.sequenceOf(key));
  }

  static @Nullable Place readIf(boolean present, ByteReader in) {
    return present ? new Place(in.number(), in.number()) : null;
  }

  ByteWriter write(ByteWriter out) {
    return out.number(micros).number(position);
  }

  /** Appends bytes that sort as places do. */
  public byte[] toKey(ByteWriter out) {
    if (micros != VERSION_1) {
      out.fixed(micros ^ Long.MIN_VALUE, 8);
    }
    return out.fixed(position, Keys.NUMBER_BYTES).toArray();
  }

  @Override
  public int compareTo(Place other) {
    return micros == other.micros
        ? Long.compare(position, other.position)
        : Long.compare(micros, other.micros);
  }
}
