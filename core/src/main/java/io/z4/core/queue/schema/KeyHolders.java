package io.z4.core.queue.schema;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import org.jspecify.annotations.Nullable;

/**
 * The pending tasks that have one key, by sequence number, or 0. It is the key's first row in
 * {@link Table#TASK_KEYS}.
 *
 * @param replaced a leased task that runs on after it was replaced; the holder waits for it
 */
public record KeyHolders(long holder, long replaced) {
  public static final KeyHolders NONE = new KeyHolders(0, 0);

  public static KeyHolders of(TableReader tables, int queue, String key) {
    return decode(tables.get(Table.TASK_KEYS, Keys.under(queue, key).toArray()));
  }

  public static KeyHolders decode(byte @Nullable [] value) {
    if (value == null) {
      return NONE;
    }
    ByteReader in = new ByteReader(value);
    return new KeyHolders(in.number(), in.number());
  }

  public byte[] encode() {
    return new ByteWriter(20).number(holder).number(replaced).toArray();
  }

  /** The task that a push with this key conflicts with, or 0. */
  public long current() {
    return holder == 0 ? replaced : holder;
  }
}
