package io.z4.core.queue.machine;

import io.z4.core.codec.ByteReader;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.LaneRecord;
import io.z4.core.queue.schema.Place;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TaskCodec;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TenantRecord;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Makes scheduled tasks ready. A lane holds those of one tenant and one priority, by due time.
 *
 * <p>A step readies only so many tasks, shared evenly among the lanes that are due. A lane that has
 * more gets a marker in its tenant's order, at the place of the next one. A lease that meets the
 * marker readies more, so nothing overtakes a burst in its own lane, and no other lane waits for
 * it.
 */
final class Lanes {
  private static final byte[] NO_VALUE = {};

  /** One step in a lane stops at rows of this size. */
  private static final int MAX_STEP_BYTES = 1 << 20;

  /** In a key of {@link Table#LANE_TIMES}, the rank begins here, and the tenant follows it. */
  private static final int RANK_OFFSET = 12;

  private final MachineState state;

  Lanes(MachineState state) {
    this.state = state;
  }

  void added(TaskQueue queue, TaskRecord task) {
    LaneRecord lane = edit(queue, task.options.tenant(), task.rank());
    lane.tasks++;
    queue.record.laneRank = Math.min(queue.record.laneRank, lane.rank);
    Place due = new Place(task.dueMicros(), task.sequence());
    if (due.compareTo(lane.first) < 0) {
      lane.first = due;
    }
    if (state.steady(due.micros()) < lane.wakeMicros) {
      setWake(queue, lane, state.steady(due.micros()), null);
    }
  }

  void removed(TaskQueue queue, TaskRecord task) {
    LaneRecord lane = edit(queue, task.options.tenant(), task.rank());
    if (--lane.tasks == 0) {
      setWake(queue, lane, Micros.NEVER, null);
      lane.first = new Place(Micros.NEVER, 0);
    }
    if (queue.record.inLanes == 0) {
      queue.record.laneRank = TenantRecord.NO_RANK;
    }
  }

  /**
   * Shares {@code maxTasks} among the first {@code maxLanes} that are due, with at least one for
   * each. Returns the work done.
   */
  int promoteDue(TaskQueue queue, int maxTasks, int maxLanes) {
    if (queue.record.inLanes == 0) {
      return 0;
    }
    // The lanes that are late come last, since their markers already hold their places.
    List<IndexRow> due =
        new ArrayList<>(queue.index(Table.LANE_TIMES).before(steadyNow(), maxLanes));
    if (queue.record.markers > 0) {
      due.addAll(queue.index(Table.LATE_LANES).before(steadyNow(), maxLanes - due.size()));
    }
    int work = 0;
    for (IndexRow row : due) {
      int rank = (int) new ByteReader(row.key()).skip(RANK_OFFSET).fixed(2);
      work +=
          Math.max(
              1,
              promote(
                  queue,
                  Keys.nameOf(row.key(), RANK_OFFSET + 2),
                  rank,
                  Math.max(1, maxTasks / due.size())));
    }
    return work;
  }

  /**
   * Gives a few overdue tasks their places, which a clock that is set back can then no longer move
   * behind the push. Most of the batch's spare work is left to its leases.
   */
  void beforePush(TaskQueue queue) {
    int spare = state.limits.maxAdvancedByPushes() / 4 - state.batch.advanced;
    if (spare > 0 && queue.record.inLanes > 0 && wakeMicros(queue) < state.nowMicros()) {
      state.batch.advanced += promoteDue(queue, spare, spare);
    }
  }

  /** Readies a bounded number of tasks, and returns whether those were all that are due. */
  boolean catchUp(TaskQueue queue) {
    promoteDue(queue, state.limits.maxAdvancedByPushes(), state.limits.maxAdvancedByPushes());
    return !mayHaveDue(queue);
  }

  /** Whether a lane is due that has no marker yet. */
  boolean anyAwaitsLook(TaskQueue queue) {
    return queue.record.inLanes > 0
        && !queue.index(Table.LANE_TIMES).before(steadyNow(), 1).isEmpty();
  }

  boolean awaitsLook(TaskQueue queue, String tenant, int rank) {
    LaneRecord lane =
        state.rows.find(
            Table.LANES,
            Keys.lane(queue.record.number, tenant, rank).toArray(),
            LaneRecord::decode);
    return lane != null && lane.marker == null && lane.wakeMicros < steadyNow();
  }

  /** A time before which no lane needs a look. */
  long wakeMicros(TaskQueue queue) {
    long micros =
        Math.min(
            queue.floorMicros(Table.LANE_TIMES, queue.record.inLanes),
            queue.floorMicros(Table.LATE_LANES, queue.record.markers));
    return micros == Micros.NEVER ? micros : micros - state.counters.setBackMicros;
  }

  /**
   * Lanes wake by this clock, so that one which is behind goes on when the leader's is set back.
   */
  private long steadyNow() {
    return state.steady(state.nowMicros());
  }

  /** Whether a scheduled task may be due, outside the lane that is being readied. */
  boolean mayHaveDue(TaskQueue queue) {
    return queue.record.markers > 0 || anyAwaitsLook(queue);
  }

  /** Readies a lane's first tasks that are due, and returns how many. */
  int promote(TaskQueue queue, String tenant, int rank, int maxTasks) {
    LaneRecord lane = edit(queue, tenant, rank);
    if (lane.isEmpty()) {
      return 0;
    }
    setWake(queue, lane, Micros.NEVER, null);
    long nowMicros = state.nowMicros();
    List<TaskRecord> due = new ArrayList<>();
    int[] bytes = {0};
    byte[] from = Keys.timed(lane.prefix(), lane.first.micros(), lane.first.position());
    state.tables.scan(
        Table.DUE,
        from,
        Keys.afterAllWith(lane.prefix().toArray()),
        (key, value) -> {
          lane.first = new Place(Keys.microsBeforeSequence(key), Keys.sequenceOf(key));
          if (lane.first.micros() >= nowMicros
              || due.size() == maxTasks
              || bytes[0] >= MAX_STEP_BYTES) {
            return false;
          }
          bytes[0] += value.length;
          due.add(TaskCodec.decode(lane.first.position(), value));
          return due.size() < lane.tasks;
        });
    due.forEach(task -> state.lifecycle.promote(queue, task));
    if (!lane.isEmpty()) {
      setWake(
          queue,
          lane,
          state.steady(Math.max(nowMicros, lane.first.micros())),
          lane.first.micros() < nowMicros
              ? state.duePlace(lane.first.micros(), lane.first.position())
              : null);
    }
    return due.size();
  }

  private void setWake(TaskQueue queue, LaneRecord lane, long micros, @Nullable Place marker) {
    if (lane.wakeMicros != Micros.NEVER) {
      state.tables.delete(lane.wakeTable(), lane.wakeKey());
    }
    lane.wakeMicros = micros;
    setMarker(queue, lane, marker);
    if (micros != Micros.NEVER) {
      queue.addRow(lane.wakeTable(), lane.wakeKey(), NO_VALUE);
    }
  }

  private void setMarker(TaskQueue queue, LaneRecord lane, @Nullable Place marker) {
    if (lane.marker == null && marker == null) {
      return;
    }
    Tenant tenant = state.tenants.edit(queue, lane.tenant);
    int change = (marker == null ? 0 : 1) - (lane.marker == null ? 0 : 1);
    tenant.record.markers += change;
    queue.record.markers += change;
    if (lane.marker != null) {
      tenant.order.remove(lane.markerKey());
    }
    lane.marker = marker;
    if (marker != null) {
      tenant.order.add(lane.markerKey(), NO_VALUE);
      tenant.record.rank = Math.min(tenant.record.rank, lane.rank);
    }
  }

  private LaneRecord edit(TaskQueue queue, String tenant, int rank) {
    int number = queue.record.number;
    return state.rows.edit(
        Table.LANES,
        Keys.lane(number, tenant, rank).toArray(),
        LaneRecord::decode,
        () -> new LaneRecord(number, tenant, rank));
  }
}
