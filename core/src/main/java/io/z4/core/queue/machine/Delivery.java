package io.z4.core.queue.machine;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TaskRecord;
import io.z4.core.queue.schema.TaskRows;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * One command that leases tasks. It takes them by priority, then by the tenants' turns, then by
 * place.
 */
final class Delivery {
  /** About what a task takes in an answer besides its {@link TaskRecord#weight} and its texts. */
  private static final int TASK_OVERHEAD_BYTES = 128;

  /**
   * A marker readies at least this many tasks, since those that wait in a group cannot be leased.
   */
  private static final int MIN_PROMOTED = 16;

  private final MachineState state;
  private final LeaseTerms terms;
  private final List<Task> tasks = new ArrayList<>();
  private final Set<QueueIndex> readingAhead = new HashSet<>();

  /**
   * With {@code strict}, only the first task may pass this size. Otherwise the one that reaches it
   * is the last.
   */
  private final long maxBytes;

  private final boolean strict;
  private long bytes;
  private boolean full;

  /** How often it has found that a tenant's best priority has dropped. Each lease pays for one. */
  private int drops;

  private Delivery(MachineState state, LeaseTerms terms, long maxBytes, boolean strict) {
    this.state = state;
    this.terms = terms;
    this.maxBytes = maxBytes;
    this.strict = strict;
  }

  static List<Task> lease(MachineState state, TaskQueue queue, Command.Lease lease) {
    Delivery delivery = new Delivery(state, LeaseTerms.DEFAULT, lease.maxBytes(), false);
    delivery.take(queue, lease.maxTasks());
    return delivery.tasks;
  }

  static List<Task> receive(MachineState state, Command.Receive receive) {
    Delivery delivery = new Delivery(state, receive.terms(), receive.maxBytes(), true);
    List<TaskQueue> queues = new ArrayList<>();
    for (String name : receive.queues()) {
      TaskQueue queue = state.queues.touch(name);
      if (queue != null) {
        queues.add(queue);
      }
    }
    // The queues take equal shares in rounds. One that cannot fill its share drops out.
    for (int left = receive.maxTasks(); left > 0 && !queues.isEmpty(); ) {
      int share =
          receive.inOrder()
              ? left
              : Math.max(1, Math.min(left / queues.size(), delivery.fitting() / queues.size()));
      for (Iterator<TaskQueue> each = queues.iterator(); left > 0 && each.hasNext(); ) {
        int wanted = Math.min(share, left);
        int taken = delivery.take(each.next(), wanted);
        left -= taken;
        if (taken < wanted) {
          each.remove();
        }
      }
    }
    return delivery.tasks;
  }

  /** Guesses from the tasks so far how many more will fit. */
  private int fitting() {
    return tasks.isEmpty()
        ? 0
        : (int) Math.min(Integer.MAX_VALUE, (maxBytes - bytes) * tasks.size() / Math.max(1, bytes));
  }

  /** Returns how many tasks it has leased from the queue. */
  private int take(TaskQueue queue, int maxTasks) {
    int before = tasks.size();
    int wanted = (int) Math.min(maxTasks, queue.record.allowance(state.nowMicros()));
    if (wanted > 0 && !isFull()) {
      state.batch.advanced +=
          state.lanes.promoteDue(queue, Math.min(wanted, spareWork()), spareWork());
      boolean lanesAreSeen = !state.lanes.anyAwaitsLook(queue);
      state.tenants.edit(queue, "");
      for (boolean going = true; going && tasks.size() < before + wanted && !isFull(); ) {
        state.tenants.reviewEdited();
        going = step(queue, before + wanted - tasks.size(), lanesAreSeen);
      }
      readingAhead.forEach(QueueIndex::endReadingAhead);
      readingAhead.clear();
    }
    queue.record.bucket = queue.record.bucketAt(state.nowMicros()).minus(tasks.size() - before);
    return tasks.size() - before;
  }

  /**
   * Leases the next task, or does something that must come before that. Returns whether to go on.
   */
  private boolean step(TaskQueue queue, int wanted, boolean lanesAreSeen) {
    if (queue.record.turns > 0) {
      readingAhead.add(queue.index(Table.TURNS));
    }
    Tenant tenant = state.turns.first(queue, wanted);
    if (tenant == null) {
      return false;
    } else if (tenant.allowance(state.nowMicros()) == 0) {
      // Its limit was lowered. The review takes its turn away.
      return didSpareWork(1);
    }
    int share = (int) (wanted / Turns.competitors(queue)) + 1;
    readingAhead.add(tenant.order);
    Map.Entry<byte[], byte[]> head = tenant.order.head(tenant.rowsInOrder(), share);
    int rank = Keys.rankOf(head.getKey());
    if (rank != tenant.record.rank) {
      tenant.record.rank = rank;
      return Turns.competitors(queue) == 1 || drops++ <= tasks.size() || didSpareWork(1);
    } else if (!lanesAreSeen && queue.record.laneRank < rank) {
      // A lane that has not been looked at may have a task of a higher priority.
      return false;
    } else if (head.getValue().length == 0
        || (!lanesAreSeen && state.lanes.awaitsLook(queue, tenant.record.name, rank))) {
      return promote(tenant, rank, share);
    }
    TaskRecord task = TaskRows.load(state.tables, Table.ORDER, head.getKey(), head.getValue());
    if (state.attempts.diesInstead(queue, task)) {
      return didSpareWork(1);
    }
    long size =
        task.weight()
            + (strict
                ? TASK_OVERHEAD_BYTES
                    + 3L * (task.options.textLength() + queue.record.name.length())
                : 0);
    full = strict && !tasks.isEmpty() && bytes + size > maxBytes;
    if (!full) {
      bytes += size;
      tasks.add(state.attempts.begin(queue, task, terms));
      tenant.record.bucket =
          tenant.record.bucketAt(state.nowMicros(), queue.record.settings).minus(1);
      state.turns.pass(tenant);
    }
    return true;
  }

  /** If none of the tasks that it readies can be leased, that was the tenant's turn. */
  private boolean promote(Tenant tenant, int rank, int share) {
    long before = tenant.record.counts.inOrder();
    int promoted =
        state.lanes.promote(tenant.queue, tenant.record.name, rank, Math.max(share, MIN_PROMOTED));
    long gained = tenant.record.counts.inOrder() - before;
    if (gained == 0 && promoted > 0) {
      state.turns.pass(tenant);
    }
    return didSpareWork((int) Math.max(1, promoted - Math.min(gained, share)))
        || (gained > 0 && tasks.isEmpty());
  }

  private int spareWork() {
    return Math.max(0, state.limits.maxAdvancedByPushes() - state.batch.advanced);
  }

  /** Counts work that leases nothing, and returns whether the batch may do more of that. */
  private boolean didSpareWork(int tasksMoved) {
    state.batch.advanced += tasksMoved;
    return spareWork() > 0;
  }

  private boolean isFull() {
    return full || bytes >= maxBytes || state.batch.leasedBytes >= state.limits.maxLeasedBytes();
  }
}
