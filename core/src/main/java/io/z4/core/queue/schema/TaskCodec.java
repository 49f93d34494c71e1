package io.z4.core.queue.schema;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.queue.model.Failure;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.TaskRecord.GroupRole;
import java.util.List;

/**
 * The bytes of a task's row. A leading number has one bit for each optional part, so that later
 * formats can add parts and still read these rows.
 */
public final class TaskCodec {
  private static final int HAS_SCHEDULE = 1;
  private static final int HAS_RETRY = 1 << 1;
  private static final int HAS_LEASE = 1 << 2;
  private static final int HAS_INLINE_BODY = 1 << 3;
  private static final int HAS_GRANT = 1 << 4;
  private static final int HAS_ERROR = 1 << 5;
  private static final int HAS_PRIORITY = 1 << 6;
  private static final int HAS_TTL = 1 << 7;
  private static final int HAS_GROUP = 1 << 8;
  private static final int IS_WAITING = 1 << 9;
  private static final int IS_HEAD = 1 << 10;

  // The parts from here on need version 2.
  private static final int HAS_PLACE_TIME = 1 << 11;
  private static final int IS_IN_INDEX = 1 << 12;
  private static final int HAS_ATTEMPT = 1 << 13;
  private static final int HAS_LATER_OPTIONS = 1 << 14;
  private static final int HAS_JOINED = 1 << 15;
  private static final int HAS_LAPSED_LEASE = 1 << 16;
  private static final int HAS_FAILURES = 1 << 17;
  private static final int HAS_PROGRESS = 1 << 18;
  private static final int IS_CANCEL_REQUESTED = 1 << 19;
  private static final int IS_REPLACED = 1 << 20;
  private static final int HAS_DIED_IN = 1 << 21;
  private static final int KNOWN_PARTS = (1 << 22) - 1;

  private TaskCodec() {}

  public static TaskRecord decode(long sequence, byte[] value) {
    ByteReader in = new ByteReader(value);
    long parts = requireKnown(sequence, in.number(), KNOWN_PARTS);
    TaskRecord task = new TaskRecord(new TaskId(sequence, in.fixed(6)), in.count(), in.number());
    task.state = TaskState.ofCode(in.oneByte());
    task.attempt = in.count();
    task.position = in.number();
    int bodyBytes = in.count();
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
    readOptions(task, parts, in);
    readLaterParts(task, parts, in);
    task.body =
        new StoredBytes(
            bodyBytes,
            (parts & HAS_INLINE_BODY) == 0 ? null : in.raw(bodyBytes),
            sequence,
            StoredBytes.BODY);
    task.storedBy = task.inIndex ? Table.LOCATORS : Table.TASKS;
    return task;
  }

  private static long requireKnown(long sequence, long parts, int known) {
    if ((parts & ~known) != 0) {
      throw new NewerVersionException("task " + sequence + " has the parts " + parts);
    }
    return parts;
  }

  private static void readOptions(TaskRecord task, long parts, ByteReader in) {
    if ((parts & (HAS_PRIORITY | HAS_TTL | HAS_GROUP)) != 0) {
      int priority = (parts & HAS_PRIORITY) == 0 ? 0 : in.count() - PushOptions.MAX_PRIORITY;
      long ttlSeconds = (parts & HAS_TTL) == 0 ? 0 : in.number();
      task.expiresMicros = (parts & HAS_TTL) == 0 ? 0 : in.number();
      task.options =
          new PushOptions("", priority, (parts & HAS_GROUP) == 0 ? "" : in.text(), ttlSeconds);
      task.role =
          (parts & IS_HEAD) != 0
              ? GroupRole.HEAD
              : (parts & IS_WAITING) != 0 ? GroupRole.WAITING : GroupRole.NONE;
    }
    if ((parts & HAS_LATER_OPTIONS) != 0) {
      task.options =
          task.options.withLater(
              requireKnown(task.sequence(), in.number(), PushOptions.KNOWN_PARTS), in);
    }
  }

  private static void readLaterParts(TaskRecord task, long parts, ByteReader in) {
    task.inIndex = (parts & IS_IN_INDEX) != 0;
    task.cancelRequested = (parts & IS_CANCEL_REQUESTED) != 0;
    task.replaced = (parts & IS_REPLACED) != 0;
    if ((parts & HAS_PLACE_TIME) != 0) {
      task.placeMicros = task.createdMicros + in.number();
    }
    if ((parts & HAS_ATTEMPT) != 0) {
      task.startedMicros = in.number();
      task.graceMicros = in.number();
      task.worker = in.text();
    }
    task.joined = Place.readIf((parts & HAS_JOINED) != 0, in);
    if ((parts & HAS_LAPSED_LEASE) != 0) {
      task.lapsedLease = in.number();
      task.lapsedAsFailure = in.flag();
    }
    task.failures = (parts & HAS_FAILURES) == 0 ? List.of() : in.list(Failure::read);
    task.progress = (parts & HAS_PROGRESS) == 0 ? "" : in.text();
    task.diedIn = (parts & HAS_DIED_IN) == 0 ? "" : in.text();
    if (task.state.isFinished()) {
      task.finishedMicros = task.createdMicros + in.number();
      task.keptUntilMicros = task.finishedMicros + in.number();
      int size = in.count();
      task.result =
          new StoredBytes(
              size,
              size <= StoredBytes.MAX_INLINE_BYTES ? in.raw(size) : null,
              task.sequence(),
              StoredBytes.RESULT);
    }
  }

  private static int partsOf(TaskRecord task) {
    return (task.scheduleTime == null ? 0 : HAS_SCHEDULE)
        | (task.lastRetryMicros == 0 ? 0 : HAS_RETRY)
        | (task.lease == 0 ? 0 : HAS_LEASE)
        | (task.grant == task.lease ? 0 : HAS_GRANT)
        | (task.lastError.isEmpty() ? 0 : HAS_ERROR)
        | (task.options.priority() == 0 ? 0 : HAS_PRIORITY)
        | (task.options.ttlSeconds() == 0 ? 0 : HAS_TTL)
        | (task.options.groupKey().isEmpty() ? 0 : HAS_GROUP)
        | (task.role == GroupRole.WAITING ? IS_WAITING : 0)
        | (task.role == GroupRole.HEAD ? IS_HEAD : 0)
        | (task.body.inline == null ? 0 : HAS_INLINE_BODY)
        | (task.placeMicros == Place.VERSION_1 ? 0 : HAS_PLACE_TIME)
        | (task.inIndex ? IS_IN_INDEX : 0)
        | (task.startedMicros == 0 && task.graceMicros == 0 && task.worker.isEmpty()
            ? 0
            : HAS_ATTEMPT)
        | (task.options.laterParts() == 0 ? 0 : HAS_LATER_OPTIONS)
        | (task.joined == null ? 0 : HAS_JOINED)
        | (task.lapsedLease == 0 ? 0 : HAS_LAPSED_LEASE)
        | (task.failures.isEmpty() ? 0 : HAS_FAILURES)
        | (task.progress.isEmpty() ? 0 : HAS_PROGRESS)
        | (task.cancelRequested ? IS_CANCEL_REQUESTED : 0)
        | (task.replaced ? IS_REPLACED : 0)
        | (task.diedIn.isEmpty() ? 0 : HAS_DIED_IN);
  }

  public static byte[] encode(TaskRecord task) {
    int parts = partsOf(task);
    byte[] inlineBody = task.body.inline;
    ByteWriter out = new ByteWriter(96 + (inlineBody == null ? 0 : inlineBody.length));
    out.number(parts).fixed(task.id.origin(), 6).number(task.queue).number(task.createdMicros);
    out.oneByte(task.state.code).number(task.attempt).number(task.position).number(task.body.size);
    if (task.scheduleTime != null) {
      out.instant(task.scheduleTime);
    }
    if ((parts & HAS_RETRY) != 0) {
      out.number(task.lastRetryMicros);
    }
    if ((parts & HAS_LEASE) != 0) {
      out.number(task.lease).number(task.deadlineMicros);
    }
    if ((parts & HAS_GRANT) != 0) {
      out.number(task.grant);
    }
    writeOptions(task, parts, out.textIfAny(task.lastError));
    writeLaterParts(task, parts, out);
    return (inlineBody == null ? out : out.raw(inlineBody)).toArray();
  }

  private static void writeOptions(TaskRecord task, int parts, ByteWriter out) {
    if ((parts & HAS_PRIORITY) != 0) {
      out.number((long) task.options.priority() + PushOptions.MAX_PRIORITY);
    }
    if ((parts & HAS_TTL) != 0) {
      out.number(task.options.ttlSeconds()).number(task.expiresMicros);
    }
    out.textIfAny(task.options.groupKey());
    if ((parts & HAS_LATER_OPTIONS) != 0) {
      task.options.writeLater(out.number(task.options.laterParts()));
    }
  }

  private static void writeLaterParts(TaskRecord task, int parts, ByteWriter out) {
    if ((parts & HAS_PLACE_TIME) != 0) {
      out.number(task.placeMicros - task.createdMicros);
    }
    if ((parts & HAS_ATTEMPT) != 0) {
      out.number(task.startedMicros).number(task.graceMicros).text(task.worker);
    }
    if (task.joined != null) {
      task.joined.write(out);
    }
    if ((parts & HAS_LAPSED_LEASE) != 0) {
      out.number(task.lapsedLease).flag(task.lapsedAsFailure);
    }
    if ((parts & HAS_FAILURES) != 0) {
      out.list(task.failures, Failure::write);
    }
    out.textIfAny(task.progress).textIfAny(task.diedIn);
    if (task.state.isFinished()) {
      out.number(task.finishedMicros - task.createdMicros)
          .number(task.keptUntilMicros - task.finishedMicros)
          .number(task.result.size);
      if (task.result.inline != null) {
        out.raw(task.result.inline);
      }
    }
  }
}
