package io.z4.core.queue.schema;

import static java.util.Objects.requireNonNull;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.TaskRecord.GroupRole;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Says in which tables a task has rows, and finds it by them.
 *
 * <p>A task's own row lies where it will be read next. Mostly that is {@link Table#TASKS}, in the
 * order of the pushes. But a task that is scheduled, has fallen due or has finished is read in the
 * order of an index, so its row is the value of that index. {@link Table#LOCATORS} and the task's
 * other indexes then hold a locator: a byte for the table, and the key.
 */
public final class TaskRows {
  /**
   * The indexes that hold tasks' rows. A locator begins with a position in this list, so the list
   * only grows.
   */
  public static final List<Table> HOMES =
      List.of(Table.DUE, Table.ORDER, Table.DONE, Table.CANCELLED);

  private static final byte[] NO_VALUE = {};

  private TaskRows() {}

  /** The table that holds the task's own row. */
  public static Table home(TaskRecord task) {
    if (!task.inIndex) {
      return Table.TASKS;
    }
    return task.state == TaskState.READY ? Table.ORDER : stateIndex(task);
  }

  private static Table stateIndex(TaskRecord task) {
    return switch (task.state) {
      case READY -> Table.READY;
      case SCHEDULED -> task.inIndex ? Table.DUE : Table.SCHEDULED;
      case LEASED -> task.isHeldByStream() ? Table.LEASED : Table.RECEIVED;
      case DEAD -> Table.DEAD;
      case BLOCKED -> Table.BLOCKED;
      case DONE -> Table.DONE;
      case CANCELLED -> Table.CANCELLED;
    };
  }

  /** The indexes that the task's state puts it in. */
  public static List<Table> indexes(TaskRecord task) {
    List<Table> indexes = new ArrayList<>(3);
    indexes.add(stateIndex(task));
    if (task.isInDeliveryOrder()) {
      indexes.add(Table.ORDER);
    } else if (task.state.isFinished()) {
      indexes.add(Table.KEPT);
    } else if (task.isInLane()) {
      if (task.options.priority() != 0 || !task.options.tenant().isEmpty()) {
        indexes.add(Table.DUE_TIMES);
      }
      if (task.role == GroupRole.NONE && !task.options.groupKey().isEmpty()) {
        indexes.add(Table.DUE_GROUPS);
      }
    }
    if (task.mayExpire()) {
      indexes.add(Table.EXPIRING);
    }
    return indexes;
  }

  /** The task's key in one of its {@link #indexes}, or in {@link Table#JOINED}. */
  public static byte[] key(Table index, TaskRecord task) {
    long sequence = task.sequence();
    return switch (index) {
      case ORDER -> task.place().toKey(lane(task));
      case DUE -> Keys.timed(lane(task), task.dueMicros(), sequence);
      case DUE_GROUPS ->
          Keys.timed(Keys.under(task.queue, task.options.groupKey()), task.dueMicros(), sequence);
      case JOINED ->
          Keys.timed(
              Keys.joined(task.queue, task.state == TaskState.DEAD),
              requireNonNull(task.joined).micros(),
              task.joined.position());
      case LEASED, RECEIVED -> Keys.timed(task.queue, task.deadlineMicros, sequence);
      case EXPIRING -> Keys.timed(task.queue, task.expiresMicros, sequence);
      case DONE, CANCELLED -> Keys.timed(task.queue, task.finishedMicros, sequence);
      case KEPT -> Keys.timed(task.queue, task.keptUntilMicros, sequence);
      default -> Keys.timed(task.queue, task.dueMicros(), sequence);
    };
  }

  /** The key of a task that waits behind the head of its group. */
  public static byte[] waiterKey(TaskRecord task) {
    return Objects.requireNonNullElseGet(
            task.joined, () -> new Place(Place.VERSION_1, task.position))
        .toKey(Keys.under(task.queue, task.options.groupKey()));
  }

  private static ByteWriter lane(TaskRecord task) {
    return Keys.lane(task.queue, task.options.tenant(), task.rank());
  }

  /** Returns the task's locator, which is empty if its row is in {@link Table#TASKS}. */
  public static byte[] locator(TaskRecord task) {
    return task.inIndex ? locator(home(task), key(home(task), task)) : NO_VALUE;
  }

  /** Returns what an index row knows of its task's locator. */
  public static byte[] locator(Table index, byte[] key, byte[] value) {
    return HOMES.contains(index) ? locator(index, key) : index == Table.LEASED ? NO_VALUE : value;
  }

  private static byte[] locator(Table home, byte[] key) {
    return new ByteWriter(1 + key.length).oneByte(HOMES.indexOf(home)).raw(key).toArray();
  }

  /** The task's value in one of its {@link #indexes}. */
  public static byte[] value(Table index, TaskRecord task, byte[] locator) {
    if (index == home(task)) {
      return TaskCodec.encode(task);
    } else if (index == Table.LEASED) {
      return new ByteWriter(10).number(task.grant).toArray();
    }
    return index == Table.ORDER ? Keys.task(task.sequence()) : locator;
  }

  /** Writes the task's row or its locator under its sequence number. */
  public static void store(Tables tables, TaskRecord task, byte[] locator) {
    Table table = task.inIndex ? Table.LOCATORS : Table.TASKS;
    byte[] key = Keys.task(task.sequence());
    byte[] value = task.inIndex ? locator : TaskCodec.encode(task);
    if (table == task.storedBy) {
      tables.put(table, key, value);
    } else {
      unstore(tables, task);
      tables.insert(table, key, value);
      task.storedBy = table;
    }
  }

  /** Deletes what is left of a task that is in no index. */
  public static void delete(Tables tables, TaskRecord task) {
    unstore(tables, task);
    task.body.delete(tables);
    task.result.delete(tables);
  }

  private static void unstore(Tables tables, TaskRecord task) {
    if (task.storedBy != null) {
      tables.delete(task.storedBy, Keys.task(task.sequence()));
      task.storedBy = null;
    }
  }

  public static @Nullable TaskRecord find(TableReader tables, long sequence) {
    byte[] key = Keys.task(sequence);
    byte[] value = tables.get(Table.TASKS, key);
    if (value != null) {
      return TaskCodec.decode(sequence, value);
    }
    byte[] locator = tables.get(Table.LOCATORS, key);
    return locator == null ? null : required(findAt(tables, sequence, locator), sequence);
  }

  /** Loads a task that an index names. */
  public static TaskRecord load(TableReader tables, long sequence) {
    return required(find(tables, sequence), sequence);
  }

  /** Loads a task by a locator, which may be empty or out of date. */
  public static TaskRecord load(TableReader tables, long sequence, byte[] locator) {
    TaskRecord task = locator.length == 0 ? null : findAt(tables, sequence, locator);
    return task == null ? load(tables, sequence) : task;
  }

  /** Loads the task of an index row that is up to date. */
  public static TaskRecord load(TableReader tables, Table index, byte[] key, byte[] value) {
    if (index == Table.JOINED || (index == Table.ORDER && value.length == Keys.NUMBER_BYTES)) {
      return load(tables, Keys.sequenceOf(value));
    }
    long sequence = Keys.sequenceOf(key) % Place.FIRST_DUE_POSITION;
    return HOMES.contains(index)
        ? TaskCodec.decode(sequence, value)
        : load(tables, sequence, locator(index, key, value));
  }

  private static @Nullable TaskRecord findAt(TableReader tables, long sequence, byte[] locator) {
    int home = new ByteReader(locator).oneByte();
    if (home >= HOMES.size()) {
      throw new NewerVersionException("task " + sequence + " lies in table " + home);
    }
    byte[] value = tables.get(HOMES.get(home), Arrays.copyOfRange(locator, 1, locator.length));
    return value == null ? null : TaskCodec.decode(sequence, value);
  }

  private static TaskRecord required(@Nullable TaskRecord task, long sequence) {
    if (task == null) {
      throw new MalformedException("an index names task " + sequence + ", which is missing");
    }
    return task;
  }
}
