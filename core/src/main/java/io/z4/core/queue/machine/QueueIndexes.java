package io.z4.core.queue.machine;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import io.z4.core.queue.schema.TaskRecord;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One queue's indexes. A task is in exactly the indexes that its state requires, and the queue's
 * counts are kept in step. To change a task, take it out with {@link #remove}, change it, and
 * {@link #add} it again.
 */
final class QueueIndexes {
  private static final byte[] NO_VALUE = {};

  final QueueIndex order;
  final QueueIndex scheduled;
  final QueueIndex leased;
  final QueueIndex expiring;
  private final QueueRecord record;
  private final Tables tables;

  QueueIndexes(QueueRecord record, Tables tables) {
    this.record = record;
    this.tables = tables;
    order = new QueueIndex(tables, Table.ORDER, record.number, record.ready == record.waiting);
    scheduled = new QueueIndex(tables, Table.SCHEDULED, record.number, record.scheduled == 0);
    leased = new QueueIndex(tables, Table.LEASED, record.number, record.leased == 0);
    expiring = new QueueIndex(tables, Table.EXPIRING, record.number, record.expiring == 0);
  }

  void add(TaskRecord task) {
    switch (task.state) {
      case READY, DEAD -> tables.insert(Table.indexOf(task.state), task.stateKey(), NO_VALUE);
      case SCHEDULED -> scheduled.add(task.stateKey(), NO_VALUE);
      case LEASED -> leased.add(task.stateKey(), new ByteWriter(10).number(task.grant).toArray());
    }
    if (task.isInDeliveryOrder()) {
      order.add(task.orderKey(), Keys.task(task.id.sequence()));
    }
    if (task.mayExpire()) {
      expiring.add(task.expiryKey(), NO_VALUE);
    }
    record.count(task, 1);
  }

  void remove(TaskRecord task) {
    tables.delete(Table.indexOf(task.state), task.stateKey());
    if (task.isInDeliveryOrder()) {
      tables.delete(Table.ORDER, task.orderKey());
    }
    if (task.mayExpire()) {
      tables.delete(Table.EXPIRING, task.expiryKey());
    }
    record.count(task, -1);
  }

  /** The sequence numbers of the next tasks to be delivered. */
  List<Long> firstInOrder(long limit) {
    long wanted = Math.min(limit, record.ready - record.waiting);
    return order.first(wanted, key -> true, (key, value) -> Keys.sequenceOf(value));
  }

  /** The sequence numbers of the first tasks whose {@link TaskRecord#grant} is at most this. */
  List<Long> firstGrantedUpTo(long grant, long wanted) {
    List<Long> found = new ArrayList<>();
    if (wanted > 0) {
      leased.scan(
          (key, value) -> {
            if (new ByteReader(value).number() <= grant) {
              found.add(Keys.sequenceOf(key));
            }
            return found.size() < wanted;
          });
    }
    return found;
  }

  /** A time before which no task falls due, loses its lease or expires. */
  long floorMicros() {
    long micros = record.scheduled == 0 ? Micros.NEVER : scheduled.floorMicros();
    micros = record.leased == 0 ? micros : Math.min(micros, leased.floorMicros());
    return record.expiring == 0 ? micros : Math.min(micros, expiring.floorMicros());
  }

  /**
   * Visits the tasks in the given states, starting at a cursor. Returns the cursor at which the
   * visitor stopped, or null if it reached the end.
   */
  @Nullable TaskCursor walk(Set<TaskState> states, TaskCursor from, Predicate<TaskCursor> visitor) {
    List<TaskCursor> refused = new ArrayList<>(1);
    for (TaskState state : TaskState.values()) {
      if (refused.isEmpty() && states.contains(state) && state.code >= from.state().code) {
        byte[] start =
            state == from.state()
                ? Keys.timed(record.number, from.micros(), from.sequence())
                : Keys.indexStart(record.number);
        tables.scan(
            Table.indexOf(state),
            start,
            Keys.indexStart(record.number + 1),
            (key, value) -> {
              TaskCursor cursor = new TaskCursor(state, Keys.microsOf(key), Keys.sequenceOf(key));
              return visitor.test(cursor) || !refused.add(cursor);
            });
      }
    }
    return refused.isEmpty() ? null : refused.get(0);
  }
}
