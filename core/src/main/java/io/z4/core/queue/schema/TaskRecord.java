package io.z4.core.queue.schema;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.time.Instant;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A task's row in {@link Table#TASKS}, and its body. A leading number has one bit for each optional
 * part, so that later formats can add parts and still read these rows.
 */
public final class TaskRecord {
  /** A larger body is stored outside the row, because each change of state rewrites the row. */
  public static final int MAX_INLINE_BYTES = 1024;

  /**
   * Large bodies are cut into chunks, because a value must fit in one of the store's files, and
   * small values waste less of a file.
   */
  public static final int CHUNK_BYTES = 64 * 1024;

  private static final int HAS_SCHEDULE = 1;
  private static final int HAS_RETRY = 2;
  private static final int HAS_LEASE = 4;
  private static final int HAS_INLINE_BODY = 8;
  private static final int HAS_GRANT = 16;
  private static final int HAS_ERROR = 32;
  private static final int HAS_PRIORITY = 64;
  private static final int HAS_TTL = 128;
  private static final int HAS_GROUP = 256;
  private static final int IS_WAITING = 512;
  private static final int IS_HEAD = 1024;

  private static final int KNOWN_PARTS = 2047;

  /** A task's role in its group: only the head can be delivered. */
  public enum GroupRole {
    /** The task has no group, has not been ready yet, or is dead. */
    NONE,
    WAITING,
    HEAD
  }

  public final TaskId id;
  public final int queue;
  public final long createdMicros;
  public TaskState state = TaskState.READY;
  public @Nullable Instant scheduleTime;
  public int attempt;
  public long lastRetryMicros;

  public PushOptions options = PushOptions.NONE;
  public String lastError = "";

  public GroupRole role = GroupRole.NONE;

  /** When the task expires. This has no meaning unless the options have a time to live. */
  public long expiresMicros;

  /**
   * The number of the lease, or of its latest extension, which draws from the same counter. It
   * shows whether the present leader has granted or extended the lease.
   */
  public long grant;

  /**
   * The task's position among the ready tasks, which it keeps while it is leased. A dead task's
   * position records the order in which tasks died.
   */
  public long position;

  public long lease;
  public long deadlineMicros;
  private int bodyBytes;
  private byte @Nullable [] inlineBody;

  public TaskRecord(TaskId id, int queue, long createdMicros) {
    this.id = id;
    this.queue = queue;
    this.createdMicros = createdMicros;
  }

  public static @Nullable TaskRecord find(TableReader tables, long sequence) {
    byte[] value = tables.get(Table.TASKS, Keys.task(sequence));
    return value == null ? null : decode(sequence, value);
  }

  /** Loads a task that an index names. */
  public static TaskRecord load(TableReader tables, long sequence) {
    TaskRecord task = find(tables, sequence);
    if (task == null) {
      throw new MalformedException("an index names task " + sequence + ", which is missing");
    }
    return task;
  }

  public static TaskRecord decode(long sequence, byte[] value) {
    ByteReader in = new ByteReader(value);
    long parts = in.number();
    if ((parts & ~KNOWN_PARTS) != 0) {
      throw new NewerVersionException("task " + sequence + " has the parts " + parts);
    }
    TaskRecord task = new TaskRecord(new TaskId(sequence, in.fixed(6)), in.count(), in.number());
    task.state = TaskState.ofCode(in.oneByte());
    task.attempt = in.count();
    task.position = in.number();
    task.bodyBytes = in.count();
    if ((parts & HAS_SCHEDULE) != 0) {
      task.scheduleTime = in.instant();
    }
    if ((parts & HAS_RETRY) != 0) {
      task.lastRetryMicros = in.number();
    }
    if ((parts & HAS_LEASE) != 0) {
      task.lease = in.number();
      task.deadlineMicros = in.number();
    }
    task.grant = (parts & HAS_GRANT) == 0 ? task.lease : in.number();
    task.lastError = (parts & HAS_ERROR) == 0 ? "" : in.text();
    task.readOptions(parts, in);
    if ((parts & HAS_INLINE_BODY) != 0) {
      task.inlineBody = in.raw(task.bodyBytes);
    }
    return task;
  }

  private void readOptions(long parts, ByteReader in) {
    int priority = (parts & HAS_PRIORITY) == 0 ? 0 : in.count() - PushOptions.MAX_PRIORITY;
    long ttlSeconds = (parts & HAS_TTL) == 0 ? 0 : in.number();
    expiresMicros = (parts & HAS_TTL) == 0 ? 0 : in.number();
    String groupKey = "";
    if ((parts & HAS_GROUP) != 0) {
      groupKey = in.text();
      role =
          (parts & IS_HEAD) != 0
              ? GroupRole.HEAD
              : (parts & IS_WAITING) != 0 ? GroupRole.WAITING : GroupRole.NONE;
    }
    options = new PushOptions("", priority, groupKey, ttlSeconds);
  }

  public byte[] encode() {
    ByteWriter out = new ByteWriter(80 + (inlineBody == null ? 0 : bodyBytes));
    out.number(
        (scheduleTime == null ? 0 : HAS_SCHEDULE)
            | (lastRetryMicros == 0 ? 0 : HAS_RETRY)
            | (lease == 0 ? 0 : HAS_LEASE)
            | (grant == lease ? 0 : HAS_GRANT)
            | (lastError.isEmpty() ? 0 : HAS_ERROR)
            | (options.priority() == 0 ? 0 : HAS_PRIORITY)
            | (options.ttlSeconds() == 0 ? 0 : HAS_TTL)
            | (options.groupKey().isEmpty() ? 0 : HAS_GROUP)
            | (role == GroupRole.WAITING ? IS_WAITING : 0)
            | (role == GroupRole.HEAD ? IS_HEAD : 0)
            | (inlineBody == null ? 0 : HAS_INLINE_BODY));
    out.fixed(id.origin(), 6).number(queue).number(createdMicros);
    out.oneByte(state.code).number(attempt).number(position).number(bodyBytes);
    if (scheduleTime != null) {
      out.instant(scheduleTime);
    }
    if (lastRetryMicros != 0) {
      out.number(lastRetryMicros);
    }
    if (lease != 0) {
      out.number(lease).number(deadlineMicros);
    }
    if (grant != lease) {
      out.number(grant);
    }
    if (!lastError.isEmpty()) {
      out.text(lastError);
    }
    if (options.priority() != 0) {
      out.number((long) options.priority() + PushOptions.MAX_PRIORITY);
    }
    if (options.ttlSeconds() != 0) {
      out.number(options.ttlSeconds()).number(expiresMicros);
    }
    if (!options.groupKey().isEmpty()) {
      out.text(options.groupKey());
    }
    if (inlineBody != null) {
      out.raw(inlineBody);
    }
    return out.toArray();
  }

  public boolean isLeasedAs(long leaseNumber) {
    return state == TaskState.LEASED && lease == leaseNumber;
  }

  /** Whether the task can be delivered, and so is in {@link Table#ORDER}. */
  public boolean isInDeliveryOrder() {
    return state == TaskState.READY && role != GroupRole.WAITING;
  }

  /** Whether the task can still expire, and so is in {@link Table#EXPIRING}. */
  public boolean mayExpire() {
    return options.ttlSeconds() > 0 && attempt == 0 && state != TaskState.DEAD;
  }

  /** The task's key in the index of its state. */
  public byte[] stateKey() {
    return Keys.timed(
        queue, state == TaskState.LEASED ? deadlineMicros : dueMicros(), id.sequence());
  }

  public byte[] orderKey() {
    return Keys.order(queue, options.priority(), position);
  }

  /** A key of the task's group in {@link Table#GROUPS}. Position 0 gives the group's own row. */
  public byte[] groupRowKey(long atPosition) {
    return Keys.group(queue, options.groupKey(), atPosition);
  }

  public byte[] expiryKey() {
    return Keys.timed(queue, expiresMicros, id.sequence());
  }

  /** The task's schedule time, rounded down, or else the time of its push. */
  public long dueMicros() {
    return scheduleTime == null ? createdMicros : Micros.of(scheduleTime);
  }

  /** Keeps a small body in the row, or writes it as chunks. Call it before storing the row. */
  public void storeBody(Tables tables, Body body) {
    bodyBytes = body.size();
    if (bodyBytes <= MAX_INLINE_BYTES) {
      inlineBody = body.bytes;
      return;
    }
    for (int from = 0; from < bodyBytes; from += CHUNK_BYTES) {
      byte[] chunk = Arrays.copyOfRange(body.bytes, from, Math.min(bodyBytes, from + CHUNK_BYTES));
      tables.insert(Table.BODIES, Keys.chunk(id.sequence(), from / CHUNK_BYTES), chunk);
    }
  }

  public int bodyBytes() {
    return bodyBytes;
  }

  public Body body(TableReader tables) {
    return new Body(bodyStart(tables, bodyBytes));
  }

  /** Returns at least the first {@code minBytes} of the body, loading only the chunks needed. */
  public byte[] bodyStart(TableReader tables, int minBytes) {
    if (inlineBody != null) {
      return inlineBody;
    }
    ByteWriter out = new ByteWriter(minBytes);
    for (int i = 0; out.size() < minBytes; i++) {
      byte[] chunk = tables.get(Table.BODIES, Keys.chunk(id.sequence(), i));
      if (chunk == null) {
        throw new MalformedException("task " + id + " lacks part " + i + " of its body");
      }
      out.raw(chunk);
    }
    return out.toArray();
  }

  public int chunks() {
    return inlineBody == null ? (bodyBytes + CHUNK_BYTES - 1) / CHUNK_BYTES : 0;
  }

  public void delete(Tables tables) {
    tables.delete(Table.TASKS, Keys.task(id.sequence()));
    for (int i = 0; i < chunks(); i++) {
      tables.delete(Table.BODIES, Keys.chunk(id.sequence(), i));
    }
  }

  public Task toTask(String queueName, Body body) {
    return new Task(
        id,
        queueName,
        state,
        Micros.toInstant(createdMicros),
        scheduleTime,
        lastRetryMicros == 0 ? null : Micros.toInstant(lastRetryMicros),
        attempt,
        lease,
        options,
        lastError,
        body);
  }
}
