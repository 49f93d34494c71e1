package io.z4.core.queue.schema;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.schema.TaskRecord.GroupRole;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A queue's row in {@link Table#QUEUES}. The counts equal the sizes of its indexes. */
public final class QueueRecord {
  private static final int FORMAT = 2;

  public final String name;

  /** Keys hold this number instead of the name, which keeps them short. */
  public final int number;

  public Map<Setting, Long> settings = Map.of();
  public long ready;
  public long scheduled;
  public long leased;
  long dead;

  /** How many of the ready tasks wait behind the head of their group. */
  public long waiting;

  public long expiring;
  public long dedupKeys;
  public TokenBucket bucket = TokenBucket.FULL;

  /** How many of the leases are orphans; see {@link Counters#lastOrphanLease}. */
  public long orphans;

  public @Nullable TaskId lastScheduled;
  public @Nullable TaskId lastUnscheduled;

  public QueueRecord(String name, int number) {
    this.name = name;
    this.number = number;
  }

  public static QueueRecord decode(byte[] key, byte[] value) {
    ByteReader in = new ByteReader(value);
    int format = in.oneByte();
    if (format > FORMAT) {
      throw new NewerVersionException("a queue has format " + format);
    }
    QueueRecord queue = new QueueRecord(new String(key, UTF_8), in.count());
    queue.settings = Setting.read(in);
    queue.ready = in.number();
    queue.scheduled = in.number();
    queue.leased = in.number();
    queue.orphans = in.number();
    queue.lastScheduled = TaskId.readIfPresent(in);
    queue.lastUnscheduled = TaskId.readIfPresent(in);
    if (format > 1) {
      queue.dead = in.number();
      queue.waiting = in.number();
      queue.expiring = in.number();
      queue.dedupKeys = in.number();
      queue.bucket = new TokenBucket(Double.longBitsToDouble(in.fixed(8)), in.number());
    }
    return queue;
  }

  public byte[] encode() {
    ByteWriter out = new ByteWriter(96).oneByte(FORMAT).number(number);
    Setting.write(settings, out);
    out.number(ready).number(scheduled).number(leased).number(orphans);
    TaskId.writeIfPresent(lastScheduled, out);
    TaskId.writeIfPresent(lastUnscheduled, out);
    out.number(dead).number(waiting).number(expiring).number(dedupKeys);
    return out.fixed(Double.doubleToLongBits(bucket.tokens()), 8)
        .number(bucket.atMicros())
        .toArray();
  }

  /** Adds a task to the counts if {@code change} is 1, and subtracts it if -1. */
  public void count(TaskRecord task, int change) {
    switch (task.state) {
      case READY -> ready += change;
      case SCHEDULED -> scheduled += change;
      case LEASED -> leased += change;
      case DEAD -> dead += change;
    }
    waiting += task.role == GroupRole.WAITING ? change : 0;
    expiring += task.mayExpire() ? change : 0;
  }

  public List<Long> counts() {
    return List.of(ready, scheduled, leased, dead, orphans, waiting, expiring, dedupKeys);
  }

  /** How many more tasks the queue may hold. */
  public long remainingCapacity() {
    long limit = Setting.MAX_TASKS.in(settings);
    return limit == 0 ? Long.MAX_VALUE : limit - (ready + scheduled + leased + dead);
  }

  /** Returns to the state of a new queue, but keeps the counts. */
  public void reset() {
    settings = Map.of();
    bucket = TokenBucket.FULL;
    lastScheduled = null;
    lastUnscheduled = null;
  }

  public QueueStatus status() {
    return new QueueStatus(
        name, settings, ready, scheduled, leased, dead, lastScheduled, lastUnscheduled);
  }
}
