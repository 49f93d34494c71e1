package io.z4.core.queue.machine;

import static java.util.Objects.requireNonNull;

import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TenantRecord;
import io.z4.core.queue.schema.TenantRecord.Turn;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Decides which tenant of a queue delivers next. A tenant competes at the best priority that it
 * has. Within a priority the lowest tag goes first, and a delivery adds a stride to the tag that is
 * the shorter, the greater the tenant's weight. A tenant that begins to compete stands one stride
 * behind the present.
 *
 * <p>The tenant without a name has its turn only in the queue's row, so plain tasks write no other.
 */
final class Turns {
  /** Every weight up to 16 divides this. */
  private static final long STRIDE = 720_720;

  private final MachineState state;

  Turns(MachineState state) {
    this.state = state;
  }

  static long competitors(TaskQueue queue) {
    return queue.record.turns + (queue.unnamed.record.turn == null ? 0 : 1);
  }

  static Turn after(Turn turn, Tenant tenant, long ticket) {
    return new Turn(
        turn.rank(), turn.tag() + STRIDE / tenant.record.overrides.weightOrDefault(), ticket);
  }

  /**
   * Returns the tenant whose turn it is, for a change, or null. About {@code wanted} will be asked
   * for.
   */
  @Nullable Tenant first(TaskQueue queue, int wanted) {
    Turn unnamed = queue.unnamed.record.turn;
    if (queue.record.turns > 0) {
      Map.Entry<byte[], byte[]> named = queue.index(Table.TURNS).head(queue.record.turns, wanted);
      if (unnamed == null || Turn.ofKey(named.getKey()).compareTo(unnamed) < 0) {
        return state.tenants.edit(queue, Keys.nameOf(named.getValue(), 0));
      }
    }
    return unnamed == null ? null : state.tenants.edit(queue, "");
  }

  /** Ends the turn of the tenant that is {@link #first}. */
  void pass(Tenant tenant) {
    Turn turn = requireNonNull(tenant.record.turn);
    tenant.queue.record.served = turn;
    state.tenants.reviewEdited();
    if (turn.equals(tenant.record.turn) && competitors(tenant.queue) > 1) {
      set(tenant, after(turn, tenant, ++state.counters.lastPosition));
    }
  }

  /** Gives a tenant a turn at its rank if it competes, and takes it away if not. */
  void update(Tenant tenant, boolean competes) {
    TenantRecord record = tenant.record;
    Turn before = record.turn;
    if (competes && before != null && before.rank() == record.rank) {
      return;
    }
    set(tenant, null);
    Turn interrupted = record.interrupted == null ? before : record.interrupted;
    record.interrupted =
        competes && interrupted != null && record.rank < interrupted.rank() ? interrupted : null;
    if (competes) {
      Turn present = present(tenant.queue, record.rank);
      Turn turn = after(present, tenant, ++state.counters.lastPosition);
      if (interrupted != null
          && interrupted.rank() == record.rank
          && interrupted.compareTo(turn) < 0) {
        turn =
            new Turn(record.rank, Math.max(present.tag(), interrupted.tag()), interrupted.ticket());
      }
      set(tenant, turn);
    }
  }

  /** Returns a turn with the tag that the tenants of a rank have reached. */
  private Turn present(TaskQueue queue, int rank) {
    QueueRecord record = queue.record;
    Turn start = new Turn(rank, 0, 0);
    if (competitors(queue) == 0) {
      record.served = start;
    }
    if (record.served != null && record.served.rank() == rank) {
      return record.served;
    }
    List<Turn> first = new ArrayList<>(2);
    if (record.unnamed.turn != null && record.unnamed.turn.rank() == rank) {
      first.add(record.unnamed.turn);
    }
    if (record.turns > 0) {
      state.tables.scan(
          Table.TURNS,
          start.toKey(record.number),
          new Turn(rank + 1, 0, 0).toKey(record.number),
          (key, value) -> !first.add(Turn.ofKey(key)));
    }
    return first.isEmpty() ? start : Collections.min(first);
  }

  private void set(Tenant tenant, @Nullable Turn turn) {
    Turn before = tenant.record.turn;
    tenant.record.turn = turn;
    TaskQueue queue = tenant.queue;
    if (tenant.isNamed() && before != null) {
      queue.index(Table.TURNS).remove(before.toKey(queue.record.number));
      queue.record.turns--;
    }
    if (tenant.isNamed() && turn != null) {
      queue.index(Table.TURNS).add(turn.toKey(queue.record.number), Keys.queue(tenant.record.name));
      queue.record.turns++;
    }
  }
}
