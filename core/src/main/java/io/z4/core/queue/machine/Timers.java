package io.z4.core.queue.machine;

import io.z4.core.codec.ByteReader;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TokenBucket;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** Does what falls due in a queue, and says when that is next. */
final class Timers {
  /** A task that version 1 scheduled moves into its lane this long before it is due. */
  private static final long LANE_LEAD_MICROS = 600_000_000;

  /**
   * Each such move reads and writes at a scattered key, so a step makes few unless they are late.
   */
  private static final int MAX_EARLY_MOVES = 100;

  private final MachineState state;

  Timers(MachineState state) {
    this.state = state;
  }

  /** Ends overdue leases, readies due tasks and makes expired ones dead. Returns their number. */
  int advanceTasks(TaskQueue queue, int maxTasks) {
    QueueRecord record = queue.record;
    Consumer<TaskRecord> runOut = task -> state.attempts.runOut(queue, task);
    int left = maxTasks;
    left -=
        forEachBefore(queue, Table.LEASED, record.counts.leased - record.received, left, runOut);
    left -= forEachBefore(queue, Table.RECEIVED, record.received, left, runOut);
    if (state.counters.orphanDeadlineMicros < state.nowMicros()) {
      left -=
          state.indexes.forEach(
              firstOrphans(queue, Math.min(record.orphans, left)),
              task -> state.attempts.endOrphan(queue, task));
    }
    if (state.isVersion1()) {
      left -=
          forEachBefore(
              queue,
              Table.SCHEDULED,
              record.counts.scheduled,
              left,
              task -> Version1Rules.promote(state, queue, task));
    } else {
      left -= moveIntoLanes(queue, left);
      left -= state.lanes.promoteDue(queue, left, left);
    }
    left -=
        forEachBefore(
            queue,
            Table.EXPIRING,
            record.expiring,
            left,
            task ->
                state.lifecycle.makeDead(
                    queue, state.indexes.detach(queue, task), TaskLifecycle.EXPIRED));
    return maxTasks - left;
  }

  /** See {@link Command.Advance}. */
  void advance(TaskQueue queue, int maxTasks) {
    // A burst of tasks must not keep a tenant waiting for its rate limit.
    state.tenants.reviewDue(queue, maxTasks);
    int left = maxTasks - advanceTasks(queue, maxTasks);
    left -= state.finished.forgetExpired(queue, left);
    state.dedupKeys.forgetExpired(queue, left);
  }

  private int forEachBefore(
      TaskQueue queue, Table index, long rows, int limit, Consumer<TaskRecord> change) {
    return rows == 0
        ? 0
        : state.indexes.forEach(queue.index(index).before(state.nowMicros(), limit), change);
  }

  private List<IndexRow> firstOrphans(TaskQueue queue, long wanted) {
    List<IndexRow> found = new ArrayList<>();
    if (wanted > 0) {
      queue
          .index(Table.LEASED)
          .scan(
              (key, value) -> {
                if (new ByteReader(value).number() <= state.counters.lastOrphanLease) {
                  found.add(new IndexRow(Table.LEASED, key, value));
                }
                return found.size() < wanted;
              });
    }
    return found;
  }

  private int moveIntoLanes(TaskQueue queue, int limit) {
    if (outsideLanes(queue) == 0) {
      return 0;
    }
    QueueIndex scheduled = queue.index(Table.SCHEDULED);
    // A half is left, so that the tasks that have moved also become ready.
    List<IndexRow> rows = scheduled.before(state.nowMicros(), (limit + 1) / 2);
    if (rows.isEmpty()) {
      rows =
          scheduled.before(
              state.nowMicros() + LANE_LEAD_MICROS, Math.min(MAX_EARLY_MOVES, (limit + 1) / 2));
    }
    return state.indexes.forEach(
        rows,
        task -> {
          state.indexes.unindex(queue, task).inIndex = true;
          state.indexes.save(queue, task);
        });
  }

  private static long outsideLanes(TaskQueue queue) {
    return queue.record.counts.scheduled - queue.record.inLanes;
  }

  /** A time before which {@link #advanceTasks} has no work. */
  long tasksMicros(TaskQueue queue) {
    QueueRecord record = queue.record;
    long micros = queue.floorMicros(Table.SCHEDULED, outsideLanes(queue));
    micros -= state.isVersion1() || micros == Micros.NEVER ? 0 : LANE_LEAD_MICROS;
    micros = Math.min(micros, state.lanes.wakeMicros(queue));
    micros =
        Math.min(micros, queue.floorMicros(Table.LEASED, record.counts.leased - record.received));
    micros = Math.min(micros, queue.floorMicros(Table.RECEIVED, record.received));
    micros = Math.min(micros, queue.floorMicros(Table.EXPIRING, record.expiring));
    return record.orphans == 0 ? micros : Math.min(micros, state.counters.orphanDeadlineMicros);
  }

  /** See {@link Outcome.Touched#wakeMicros}. */
  long wakeMicros(TaskQueue queue) {
    QueueRecord record = queue.record;
    long micros = Math.min(tasksMicros(queue), state.dedupKeys.wakeMicros(queue));
    micros =
        Math.min(
            micros, Math.min(state.finished.wakeMicros(queue), state.tenants.wakeMicros(queue)));
    TokenBucket bucket = record.bucketAt(state.nowMicros());
    boolean throttled = bucket.wholeTokens() == 0 && record.counts.inOrder() > 0;
    return throttled
        ? Math.min(micros, bucket.microsOf(1, Setting.ratePerSecond(record.settings)))
        : micros;
  }
}
