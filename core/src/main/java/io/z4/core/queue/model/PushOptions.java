package io.z4.core.queue.model;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;

/**
 * The options of a push. They travel as one value from the command to the task's row to the {@link
 * Task}. An empty key or 0 means that an option is not set.
 *
 * @param priority from {@code -MAX_PRIORITY} to {@link #MAX_PRIORITY}; higher goes first
 */
public record PushOptions(String dedupKey, int priority, String groupKey, long ttlSeconds) {
  public static final PushOptions NONE = new PushOptions("", 0, "", 0);
  public static final int MAX_PRIORITY = 1000;

  /** A push in the log starts with a bit for each optional part. This bit announces the options. */
  private static final int HAS_OPTIONS = 4;

  /** All bits that {@link #parts} can set. A new option needs a new bit, so old logs still read. */
  public static final int KNOWN_PARTS = HAS_OPTIONS;

  public static PushOptions read(long parts, ByteReader in) {
    return (parts & HAS_OPTIONS) == 0
        ? NONE
        : new PushOptions(in.text(), in.count() - MAX_PRIORITY, in.text(), in.number());
  }

  /** The bits that tell {@link #read} what {@link #write} has written. */
  public int parts() {
    return equals(NONE) ? 0 : HAS_OPTIONS;
  }

  public ByteWriter write(ByteWriter out) {
    if (parts() != 0) {
      out.text(dedupKey).number((long) priority + MAX_PRIORITY).text(groupKey).number(ttlSeconds);
    }
    return out;
  }

  /** The length of all text in the options, for estimates of size. */
  public int textLength() {
    return dedupKey.length() + groupKey.length();
  }

  /** The options that stay with the task. The deduplication key has a table of its own. */
  public PushOptions withoutDedupKey() {
    return dedupKey.isEmpty() ? this : new PushOptions("", priority, groupKey, ttlSeconds);
  }

  public PushOptions withoutTtl() {
    return ttlSeconds == 0 ? this : new PushOptions(dedupKey, priority, groupKey, 0);
  }
}
