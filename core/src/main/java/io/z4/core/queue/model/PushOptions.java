package io.z4.core.queue.model;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;

/**
 * What a push asks for besides a time. An empty key, or 0, asks for nothing.
 *
 * @param priority from {@code -MAX_PRIORITY} to {@link #MAX_PRIORITY}; higher goes first
 */
public record PushOptions(String dedupKey, int priority, String groupKey, long ttlSeconds) {
  public static final PushOptions NONE = new PushOptions("", 0, "", 0);
  public static final int MAX_PRIORITY = 1000;

  public static PushOptions read(ByteReader in) {
    return new PushOptions(in.text(), in.count() - MAX_PRIORITY, in.text(), in.number());
  }

  public void write(ByteWriter out) {
    out.text(dedupKey).number((long) priority + MAX_PRIORITY).text(groupKey).number(ttlSeconds);
  }
}
