package io.z4.core.queue.schema;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.model.TenantOverrides;
import io.z4.core.queue.schema.TenantRecord.Turn;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A queue's row in {@link Table#QUEUES}. The counts equal the sizes of its indexes. */
public final class QueueRecord {
  private static final int VERSION_1_FORMAT = 2;
  private static final int FORMAT = 3;

  public final String name;

  /** Keys hold this number instead of the name, which keeps them short. */
  public final int number;

  public final TaskCounts counts = new TaskCounts();
  public Map<Setting, Long> settings = Map.of();
  public long expiring;
  public long dedupKeys;
  public TokenBucket bucket = TokenBucket.FULL;

  /** How many of the leases are orphans; see {@link Counters#lastOrphanLease}. */
  public long orphans;

  public @Nullable TaskId lastScheduled;
  public @Nullable TaskId lastUnscheduled;

  // Version 1 does not store the fields from here on.

  /** The tasks that have no tenant. */
  public final TenantRecord unnamed = new TenantRecord("");

  public String deadLetterQueue = "";
  public long done;
  public long cancelled;

  /** How many of the leases belong to no stream. */
  public long received;

  /** How many of the scheduled tasks are in lanes, and how many lanes have a marker. */
  public long inLanes;

  public long markers;

  /** No task in a lane has a better rank. */
  public int laneRank = TenantRecord.NO_RANK;

  /** How many named tenants there are, and how many of them have a turn. */
  public long tenants;

  public long turns;

  /** The sum of {@link TenantRecord#deliverable}. */
  public long deliverableOfTenants;

  /** The latest turn that was served. */
  public @Nullable Turn served;

  /** After a change of settings, the tenants from this name on are still to be looked at. */
  public @Nullable String reviewFrom;

  public QueueRecord(String name, int number) {
    this.name = name;
    this.number = number;
    // Version 1 keeps no rank, so its tasks may have any.
    unnamed.rank = Keys.rank(PushOptions.MAX_PRIORITY);
  }

  public static QueueRecord decode(byte[] key, byte[] value) {
    ByteReader in = new ByteReader(value);
    int format = in.oneByte();
    if (format > FORMAT) {
      throw new NewerVersionException("a queue has format " + format);
    }
    QueueRecord queue = new QueueRecord(new String(key, UTF_8), in.count());
    queue.settings = Setting.read(in);
    queue.counts.ready = in.number();
    queue.counts.scheduled = in.number();
    queue.counts.leased = in.number();
    queue.orphans = in.number();
    queue.lastScheduled = TaskId.readIfPresent(in);
    queue.lastUnscheduled = TaskId.readIfPresent(in);
    if (format >= VERSION_1_FORMAT) {
      queue.counts.dead = in.number();
      queue.counts.waiting = in.number();
      queue.expiring = in.number();
      queue.dedupKeys = in.number();
      queue.bucket = TokenBucket.read(in);
    }
    if (format == FORMAT) {
      queue.readLater(in);
    } else {
      queue.unnamed.counts.read(new ByteReader(queue.counts.write(new ByteWriter(32)).toArray()));
    }
    return queue;
  }

  private void readLater(ByteReader in) {
    unnamed.read(in);
    counts.blocked = in.number();
    deadLetterQueue = in.text();
    done = in.number();
    cancelled = in.number();
    received = in.number();
    inLanes = in.number();
    markers = in.number();
    laneRank = in.count();
    tenants = in.number();
    turns = in.number();
    deliverableOfTenants = in.number();
    served = Turn.readIfPresent(in);
    reviewFrom = in.flag() ? in.text() : null;
  }

  public byte[] encode(int version) {
    ByteWriter out =
        new ByteWriter(192).oneByte(version == 1 ? VERSION_1_FORMAT : FORMAT).number(number);
    Setting.write(settings, out);
    out.number(counts.ready).number(counts.scheduled).number(counts.leased).number(orphans);
    TaskId.writeIfPresent(lastScheduled, out);
    TaskId.writeIfPresent(lastUnscheduled, out);
    bucket.write(out.number(counts.dead).number(counts.waiting).number(expiring).number(dedupKeys));
    if (version > 1) {
      out.raw(unnamed.encode())
          .number(counts.blocked)
          .text(deadLetterQueue)
          .number(done)
          .number(cancelled)
          .number(received);
      out.number(inLanes)
          .number(markers)
          .number(laneRank)
          .number(tenants)
          .number(turns)
          .number(deliverableOfTenants);
      Turn.writeIfPresent(served, out);
      out.flag(reviewFrom != null);
      if (reviewFrom != null) {
        out.text(reviewFrom);
      }
    }
    return out.toArray();
  }

  /** Adds a task to the counts if {@code change} is 1, and subtracts it if -1. */
  public void count(TaskRecord task, int change) {
    counts.count(task, change);
    expiring += task.mayExpire() ? change : 0;
    done += task.state == TaskState.DONE ? change : 0;
    cancelled += task.state == TaskState.CANCELLED ? change : 0;
    received += task.state == TaskState.LEASED && !task.isHeldByStream() ? change : 0;
    inLanes += task.isInLane() ? change : 0;
  }

  /** How many tasks it has in a state. */
  public long count(TaskState state) {
    return switch (state) {
      case READY -> counts.ready;
      case SCHEDULED -> counts.scheduled;
      case LEASED -> counts.leased;
      case DEAD -> counts.dead;
      case BLOCKED -> counts.blocked;
      case DONE -> done;
      case CANCELLED -> cancelled;
    };
  }

  /** How many more tasks the queue may hold. */
  public long remainingCapacity() {
    long limit = Setting.MAX_TASKS.in(settings);
    return limit == 0 ? Long.MAX_VALUE : limit - counts.total();
  }

  public TokenBucket bucketAt(long nowMicros) {
    return bucket.at(nowMicros, Setting.ratePerSecond(settings), Setting.RATE_BURST.in(settings));
  }

  /** How many more tasks the queue's own pause and limits let it lease now. */
  public long allowance(long nowMicros) {
    return Setting.PAUSED.in(settings) != 0
        ? 0
        : bucketAt(nowMicros).allowance(Setting.MAX_LEASED.in(settings), counts.leased);
  }

  /** How many ready tasks neither a group nor a tenant's pause or limit holds back. */
  public long offeredByTenants(long nowMicros) {
    return deliverableOfTenants + unnamed.deliverableAt(nowMicros, settings);
  }

  /** Returns to the settings of a new queue. */
  public void reset() {
    settings = Map.of();
    deadLetterQueue = "";
    bucket = TokenBucket.FULL;
    unnamed.overrides = TenantOverrides.NONE;
    unnamed.bucket = TokenBucket.FULL;
    lastScheduled = null;
    lastUnscheduled = null;
  }

  public boolean isEmpty() {
    return counts.total() + done + cancelled + dedupKeys + tenants == 0;
  }

  public QueueStatus status(long nowMicros) {
    return new QueueStatus(
        name,
        true,
        settings,
        deadLetterQueue,
        counts.ready,
        counts.scheduled,
        counts.leased,
        counts.dead,
        counts.blocked,
        done,
        cancelled,
        Math.min(allowance(nowMicros), offeredByTenants(nowMicros)),
        lastScheduled,
        lastUnscheduled);
  }
}
