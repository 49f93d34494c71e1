package io.z4.core.queue.schema;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.model.PushOptions;
import java.util.Arrays;

/**
 * The key layout. Numbers are big-endian, and times have their sign bit flipped so that they sort.
 * A lane is {@code queue:4 rank:2}, or with a tenant {@code queue:4 1 length tenant rank:2}.
 *
 * <pre>
 * QUEUES, SCHEDULES, STAGES  name
 * TASKS, LOCATORS            sequence:6
 * BODIES                     sequence:6 chunk:2
 * ORDER                      lane place
 * DUE                        lane micros:8 sequence:6
 * LANES                      lane
 * LANE_TIMES, LATE_LANES     queue:4 micros:8 rank:2 tenant
 * GROUPS                     queue:4 length group place
 * DUE_GROUPS                 queue:4 length group micros:8 sequence:6
 * JOINED                     queue:4 dead:1 micros:8 position:6
 * DEDUP_KEYS, TENANTS        queue:4 name
 * TASK_KEYS                  queue:4 length key, and unless the task is pending ~sequence:6
 * TURNS                      queue:4 rank:2 turn:8 ticket:6
 * TENANT_TIMES               queue:4 micros:8 tenant
 * STAGE_TASKS                stage:6 waits:1 sequence:6
 * STAGE_EDGES                stage:6 stage:6
 * the others, "timed"        queue:4 micros:8 sequence:6
 * </pre>
 */
public final class Keys {
  /** This is greater than every sequence number and position in use. */
  public static final long MAX_NUMBER = (1L << 48) - 1;

  public static final int NUMBER_BYTES = 6;

  /** The rank of priority 0. Lower ranks go first. */
  private static final int NORMAL_RANK = 0x8000;

  /** No rank begins with this byte, and all begin with a higher one. */
  private static final int TENANT_FOLLOWS = 1;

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

  /** Returns the lowest key that is above this one. */
  public static byte[] justAfter(byte[] key) {
    return Arrays.copyOf(key, key.length + 1);
  }

  /** Returns the lowest key that is above all keys with this prefix. */
  public static byte[] afterAllWith(byte[] prefix) {
    int length = prefix.length;
    while (prefix[length - 1] == (byte) 0xFF) {
      length--;
    }
    byte[] key = Arrays.copyOf(prefix, length);
    key[length - 1]++;
    return key;
  }

  public static byte[] task(long sequence) {
    return new ByteWriter(NUMBER_BYTES).fixed(sequence, NUMBER_BYTES).toArray();
  }

  public static byte[] chunk(long sequence, int chunk) {
    return new ByteWriter(8).fixed(sequence, NUMBER_BYTES).fixed(chunk, 2).toArray();
  }

  /** This key sorts before the queue's keys in an index, and after those of lower queues. */
  public static byte[] indexStart(int queue) {
    return new ByteWriter(4).fixed(queue, 4).toArray();
  }

  public static int queueOf(byte[] key) {
    return (int) new ByteReader(key).fixed(4);
  }

  public static int rank(int priority) {
    return NORMAL_RANK - priority;
  }

  public static int priority(int rank) {
    return NORMAL_RANK - rank;
  }

  /** Begins the keys of a lane, and leaves room for a place. */
  public static ByteWriter lane(int queue, String tenant, int rank) {
    ByteWriter out = new ByteWriter(tenant.isEmpty() ? 20 : 22 + tenant.length()).fixed(queue, 4);
    return (tenant.isEmpty() ? out : out.oneByte(TENANT_FOLLOWS).text(tenant)).fixed(rank, 2);
  }

  /** This key sorts before all lanes of a tenant. */
  public static byte[] firstLane(int queue, String tenant) {
    return lane(queue, tenant, rank(PushOptions.MAX_PRIORITY)).toArray();
  }

  /** This key sorts after all lanes of a tenant. */
  public static byte[] afterLanes(int queue, String tenant) {
    return lane(queue, tenant, rank(-PushOptions.MAX_PRIORITY) + 1).toArray();
  }

  /** Reads the rank of a key that begins with a lane. */
  public static int rankOf(byte[] key) {
    ByteReader in = new ByteReader(key).skip(4);
    if (key[4] == TENANT_FOLLOWS) {
      in.skip(in.skip(1).count());
    }
    return (int) in.fixed(2);
  }

  /** Begins the keys that belong to one group or one task key. */
  public static ByteWriter under(int queue, String name) {
    return new ByteWriter(20 + name.length()).fixed(queue, 4).text(name);
  }

  /** The key of a group's own row, which sorts before those of the tasks that wait in it. */
  public static byte[] group(int queue, String group) {
    return under(queue, group).fixed(0, NUMBER_BYTES).toArray();
  }

  public static ByteWriter joined(int queue, boolean dead) {
    return new ByteWriter(19).fixed(queue, 4).flag(dead);
  }

  public static byte[] named(int queue, String name) {
    return new ByteWriter(4 + name.length()).fixed(queue, 4).raw(name.getBytes(UTF_8)).toArray();
  }

  /** Reads the name that follows the first {@code offset} bytes of a key. */
  public static String nameOf(byte[] key, int offset) {
    return new String(key, offset, key.length - offset, UTF_8);
  }

  /** The key of a dead or finished task in {@link Table#TASK_KEYS}. The newest sorts first. */
  public static byte[] formerHolder(int queue, String key, long sequence) {
    return under(queue, key).fixed(MAX_NUMBER - sequence, NUMBER_BYTES).toArray();
  }

  /** Begins the keys of a stage's members, or of the tasks that wait on it. */
  public static ByteWriter stageTasks(long stage, boolean waits) {
    return new ByteWriter(13).fixed(stage, NUMBER_BYTES).flag(waits);
  }

  public static byte[] stageTask(long stage, boolean waits, long sequence) {
    return stageTasks(stage, waits).fixed(sequence, NUMBER_BYTES).toArray();
  }

  public static byte[] stageEdge(long from, long to) {
    return new ByteWriter(12).fixed(from, NUMBER_BYTES).fixed(to, NUMBER_BYTES).toArray();
  }

  /** Begins a key that sorts by time within a queue. */
  public static ByteWriter at(int queue, long micros) {
    return new ByteWriter(18).fixed(queue, 4).fixed(micros ^ Long.MIN_VALUE, 8);
  }

  public static byte[] tenantTime(int queue, long micros, String tenant) {
    return at(queue, micros).raw(tenant.getBytes(UTF_8)).toArray();
  }

  public static byte[] timed(int queue, long micros, long sequence) {
    return at(queue, micros).fixed(sequence, NUMBER_BYTES).toArray();
  }

  /** Ends a key with a time and a sequence number. */
  public static byte[] timed(ByteWriter prefix, long micros, long sequence) {
    return prefix.fixed(micros ^ Long.MIN_VALUE, 8).fixed(sequence, NUMBER_BYTES).toArray();
  }

  /** Reads the time of a key that {@link #at} began. */
  public static long microsOf(byte[] timedKey) {
    return new ByteReader(timedKey).skip(4).fixed(8) ^ Long.MIN_VALUE;
  }

  /** Reads the time of a key that ends with a time and a sequence number. */
  public static long microsBeforeSequence(byte[] key) {
    return new ByteReader(key).skip(key.length - NUMBER_BYTES - 8).fixed(8) ^ Long.MIN_VALUE;
  }

  /** Reads the number that ends a key or a value. */
  public static long sequenceOf(byte[] bytes) {
    return new ByteReader(bytes).skip(bytes.length - NUMBER_BYTES).fixed(NUMBER_BYTES);
  }
}
