package io.z4.core.queue.model;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * Identifies a task, and is never reused. Both parts have 48 bits, and ids sort as text in the
 * order of their pushes.
 *
 * @param sequence counts the cluster's pushes
 * @param origin random for each leadership, so that a cluster that was set back to older data does
 *     not hand out an id again
 */
public record TaskId(long sequence, long origin) {
  /** No task has this id. */
  public static final TaskId NONE = new TaskId(0, 0);

  private static final HexFormat HEX = HexFormat.of();
  private static final int PART_DIGITS = 12;

  /** Returns null for text that is not a task id. */
  public static @Nullable TaskId parse(String text) {
    if (text.length() != 2 * PART_DIGITS) {
      return null;
    }
    for (int i = 0; i < text.length(); i++) {
      char digit = text.charAt(i);
      if ((digit < '0' || digit > '9') && (digit < 'a' || digit > 'f')) {
        return null;
      }
    }
    return new TaskId(
        HexFormat.fromHexDigitsToLong(text, 0, PART_DIGITS),
        HexFormat.fromHexDigitsToLong(text, PART_DIGITS, 2 * PART_DIGITS));
  }

  public static TaskId read(ByteReader in) {
    return new TaskId(in.number(), in.fixed(6));
  }

  public static @Nullable TaskId readIfPresent(ByteReader in) {
    return in.flag() ? read(in) : null;
  }

  public static void writeIfPresent(@Nullable TaskId id, ByteWriter out) {
    out.flag(id != null);
    if (id != null) {
      id.write(out);
    }
  }

  public void write(ByteWriter out) {
    out.number(sequence).fixed(origin, 6);
  }

  @Override
  public String toString() {
    return HEX.toHexDigits(sequence, PART_DIGITS) + HEX.toHexDigits(origin, PART_DIGITS);
  }
}
