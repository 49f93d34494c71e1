package io.z4.core.queue.schema;

import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Failure;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskHistory;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A task as it is stored. {@link TaskCodec} has its bytes, and {@link TaskRows} says where they
 * are.
 */
public final class TaskRecord {
  /** A task's role in its group: only the head can be delivered. */
  public enum GroupRole {
    /** The task has no group, has not been ready yet, or is dead or finished. */
    NONE,
    WAITING,
    HEAD
  }

  public final TaskId id;
  public final long createdMicros;
  public int queue;
  public TaskState state = TaskState.READY;
  public @Nullable Instant scheduleTime;
  public int attempt;
  public long lastRetryMicros;
  public PushOptions options = PushOptions.NONE;
  public String lastError = "";
  public GroupRole role = GroupRole.NONE;
  public StoredBytes body = StoredBytes.EMPTY;

  /** When the task expires. This has no meaning unless the options have a time to live. */
  public long expiresMicros;

  /**
   * The number of the lease, or of its latest extension, which draws from the same counter. It
   * shows whether the present leader has granted or extended the lease.
   */
  public long grant;

  /**
   * With {@link #placeMicros}, the task's {@link Place} among the ready tasks, which it keeps while
   * it is leased. A dead task's position records the order in which tasks died.
   */
  public long position;

  public long lease;
  public long deadlineMicros;

  // Version 1 leaves the fields from here on as they are.

  public long placeMicros = Place.VERSION_1;

  /** Where the task joined its group. It keeps this while it backs off, and when it is dead. */
  public @Nullable Place joined;

  /**
   * Whether the row lies in an index, and not in {@link Table#TASKS}; see {@link TaskRows#home}.
   */
  public boolean inIndex;

  /** When the current attempt began, who makes it, and its {@link LeaseTerms#graceMicros}. */
  public long startedMicros;

  public String worker = "";
  public long graceMicros;

  /** A lease that ran out or lost its stream, under which the task can still be completed. */
  public long lapsedLease;

  /** Whether that lease is the last of the {@link #failures}. */
  public boolean lapsedAsFailure;

  public List<Failure> failures = List.of();
  public String progress = "";
  public boolean cancelRequested;

  /** Whether another task has taken its key while it was leased. It ends with this attempt. */
  public boolean replaced;

  /** The queue in which it died, if that has made it ready in its present one. */
  public String diedIn = "";

  public long finishedMicros;
  public long keptUntilMicros;
  public StoredBytes result = StoredBytes.EMPTY;

  /** The table that has a row under the task's sequence number, or null before it is stored. */
  @Nullable Table storedBy;

  public TaskRecord(TaskId id, int queue, long createdMicros) {
    this.id = id;
    this.queue = queue;
    this.createdMicros = createdMicros;
  }

  public long sequence() {
    return id.sequence();
  }

  public boolean isLeasedAs(long leaseNumber) {
    return state == TaskState.LEASED && lease == leaseNumber;
  }

  public boolean isHeldByStream() {
    return state == TaskState.LEASED && graceMicros != LeaseTerms.NO_STREAM;
  }

  /** Whether the task can be delivered, and so is in {@link Table#ORDER}. */
  public boolean isInDeliveryOrder() {
    return state == TaskState.READY && role != GroupRole.WAITING;
  }

  /** Whether the task is scheduled in a lane, as all are that version 2 has scheduled. */
  public boolean isInLane() {
    return state == TaskState.SCHEDULED && inIndex;
  }

  /** Whether the task's time to live is running, and so it is in {@link Table#EXPIRING}. */
  public boolean mayExpire() {
    return options.ttlSeconds() > 0
        && attempt == 0
        && state.isPending()
        && state != TaskState.BLOCKED
        && !isInLane();
  }

  public int rank() {
    return Keys.rank(options.priority());
  }

  public Place place() {
    return new Place(placeMicros, position);
  }

  /** The task's schedule time, rounded down, or else the time of its push. */
  public long dueMicros() {
    return scheduleTime == null ? createdMicros : Micros.of(scheduleTime);
  }

  public Body body(TableReader tables) {
    return new Body(body.load(tables));
  }

  public boolean matches(TaskFilter filter, TableReader tables) {
    return filter.matches(options, lastError)
        && (!filter.needsBody() || filter.matches(body(tables)));
  }

  /** About how many bytes it takes to load the task and test it with a filter. */
  public int weightFor(TaskFilter filter) {
    return weight()
        - (filter.needsBody() || body.chunks() == 0 ? 0 : body.size)
        - (result.chunks() == 0 ? 0 : result.size);
  }

  /** About how many bytes the task has in an answer, besides the parts that every task has. */
  public int weight() {
    int bytes = body.size + lastError.length() + result.size + progress.length();
    bytes += options.laterParts() == 0 ? 0 : options.textLength();
    for (int i = 0; i < failures.size(); i++) {
      bytes += 40 + failures.get(i).worker().length() + failures.get(i).error().length();
    }
    return bytes;
  }

  public Task toTask(String queueName, Body loadedBody, ByteBuffer loadedResult) {
    boolean hasHistory =
        !failures.isEmpty() || !progress.isEmpty() || cancelRequested || state.isFinished();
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
        loadedBody,
        hasHistory
            ? new TaskHistory(
                failures,
                progress,
                cancelRequested,
                state.isFinished() ? Micros.toInstant(finishedMicros) : null,
                loadedResult)
            : TaskHistory.NONE);
  }
}
