package io.z4.core.queue.schema;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;

/**
 * The key layout. Numbers are big-endian, and times have their sign bit flipped so that they sort.
 *
 * <pre>
 * QUEUES, SCHEDULES       name
 * TASKS                   sequence:6
 * BODIES                  sequence:6 chunk:2
 * ORDER                   queue:4 rank:2 position:6         value: sequence:6
 * GROUPS                  queue:4 length group position:6   value: sequence:6
 * DEDUP_KEYS              queue:4 key                       value: time, id
 * the others, "timed"     queue:4 micros:8 sequence:6
 * </pre>
 */
public final class Keys {
  /** This is greater than every sequence number and position in use. */
  public static final long MAX_NUMBER = (1L << 48) - 1;

  /** The rank of priority 0. Lower ranks go first. */
  private static final int NORMAL_RANK = 0x8000;

  private static final int SEQUENCE_BYTES = 6;

  private Keys() {}

  static byte[] counters() {
    return new byte[] {0};
  }

  public static byte[] queue(String name) {
    return name.getBytes(UTF_8);
  }

  /** Returns the lowest key that a table can hold. */
  public static byte[] first() {
    return new byte[] {0};
  }

  /** Returns a key that sorts after every stored key, names included, since UTF-8 has no 0xFF. */
  public static byte[] end() {
    return new byte[] {(byte) 0xFF};
  }

  public static byte[] task(long sequence) {
    return new ByteWriter(SEQUENCE_BYTES).fixed(sequence, SEQUENCE_BYTES).toArray();
  }

  public static byte[] chunk(long sequence, int chunk) {
    return new ByteWriter(8).fixed(sequence, SEQUENCE_BYTES).fixed(chunk, 2).toArray();
  }

  /** This key sorts before the queue's keys in an index, and after those of lower queues. */
  public static byte[] indexStart(int queue) {
    return new ByteWriter(4).fixed(queue, 4).toArray();
  }

  static byte[] order(int queue, int priority, long position) {
    return new ByteWriter(12)
        .fixed(queue, 4)
        .fixed((long) NORMAL_RANK - priority, 2)
        .fixed(position, 6)
        .toArray();
  }

  /** The key of a task that waits in a group. Position 0 gives the group's own row. */
  public static byte[] group(int queue, String group, long position) {
    return new ByteWriter(32 + group.length())
        .fixed(queue, 4)
        .text(group)
        .fixed(position, 6)
        .toArray();
  }

  public static byte[] dedup(int queue, String key) {
    return new ByteWriter(4 + key.length()).fixed(queue, 4).raw(key.getBytes(UTF_8)).toArray();
  }

  public static byte[] timed(int queue, long micros, long sequence) {
    return new ByteWriter(18)
        .fixed(queue, 4)
        .fixed(micros ^ Long.MIN_VALUE, 8)
        .fixed(sequence, SEQUENCE_BYTES)
        .toArray();
  }

  public static long microsOf(byte[] timedKey) {
    return new ByteReader(timedKey).skip(4).fixed(8) ^ Long.MIN_VALUE;
  }

  /** Reads the sequence number that ends a task's key, a timed key or a value of ORDER. */
  public static long sequenceOf(byte[] bytes) {
    return new ByteReader(bytes).skip(bytes.length - SEQUENCE_BYTES).fixed(SEQUENCE_BYTES);
  }
}
