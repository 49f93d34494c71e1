package io.z4.core.queue.read;

import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.model.StageStatus;
import io.z4.core.queue.model.TenantStatus;
import io.z4.core.queue.schema.Counters;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.StageRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.TenantRecord;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The queues, schedules, tenants and stages of one unchanging {@link TableReader}. Each scan reads
 * a page at a time, in the byte order of the names. A range of names includes both ends, and is
 * open if its last is null. Owned by the thread that reads it.
 */
public record StoredQueues(TableReader tables) {
  /** The cluster version whose rules the tables are under. */
  public int version() {
    return Counters.load(tables).version;
  }

  public @Nullable QueueRecord find(String name) {
    byte[] key = Keys.queue(name);
    byte[] value = key.length == 0 ? null : tables.get(Table.QUEUES, key);
    return value == null ? null : QueueRecord.decode(key, value);
  }

  public Iterator<QueueRecord> all() {
    return new PagedScan<>(tables, Table.QUEUES, Keys.first(), Keys.end(), QueueRecord::decode);
  }

  public Iterator<Schedule> schedules() {
    return new PagedScan<>(tables, Table.SCHEDULES, Keys.first(), Keys.end(), Schedule::decode);
  }

  /** A queue's tenants that have tasks or overrides. The one without a name comes first. */
  public Iterator<TenantStatus> tenants(
      QueueRecord queue, String first, @Nullable String last, long nowMicros) {
    byte[] end =
        last == null
            ? Keys.indexStart(queue.number + 1)
            : Keys.justAfter(Keys.named(queue.number, last));
    Iterator<TenantRecord> tenants =
        new PagedScan<>(
            tables, Table.TENANTS, Keys.named(queue.number, first), end, TenantRecord::decode);
    if (first.isEmpty() && !queue.unnamed.isEmpty()) {
      tenants =
          MergedScan.of(
              List.of(List.of(queue.unnamed).iterator(), tenants),
              Comparator.comparing(tenant -> tenant.name));
    }
    return new MappedScan<>(tenants, tenant -> tenant.status(queue, nowMicros));
  }

  /** How many stages there have been, forgotten ones too. Nothing counts the present ones. */
  public long stagesEver() {
    return Counters.load(tables).lastStage;
  }

  public Iterator<StageStatus> stages(String first, @Nullable String last) {
    return new PagedScan<>(
        tables,
        Table.STAGES,
        first.isEmpty() ? Keys.first() : Keys.queue(first),
        last == null ? Keys.end() : Keys.justAfter(Keys.queue(last)),
        (key, value) -> StageRecord.decode(key, value).status());
  }
}
