package io.z4.core.queue.read;

import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.StageStatus;
import io.z4.core.queue.model.TenantStatus;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.StageRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.TenantRecord;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The queues, schedules, tenants and stages of one unchanging {@link TableReader}. Owned by the
 * thread that reads it.
 */
public record StoredQueues(TableReader tables) {
  /** A stored queue. The caller must not change its record. */
  public record Entry(QueueRecord record) {
    /** The number that stands for the queue in keys. */
    public int number() {
      return record.number;
    }

    /** The time decides only what a rate limit holds back. */
    public QueueStatus status(long nowMicros) {
      return record.status(nowMicros);
    }

    public QueueStatus status() {
      return status(0);
    }
  }

  public @Nullable Entry find(String name) {
    byte[] key = Keys.queue(name);
    byte[] value = key.length == 0 ? null : tables.get(Table.QUEUES, key);
    return value == null ? null : entry(key, value);
  }

  /** Every queue, in the byte order of the names, read a page at a time. */
  public Iterator<Entry> all() {
    return new PagedScan<>(tables, Table.QUEUES, Keys.first(), Keys.end(), StoredQueues::entry);
  }

  /** Every schedule, in the byte order of the names, read a page at a time. */
  public Iterator<Schedule> schedules() {
    return new PagedScan<>(tables, Table.SCHEDULES, Keys.first(), Keys.end(), Schedule::decode);
  }

  /**
   * A queue's tenants that have tasks or overrides, from a name on, in the byte order of the names.
   */
  public Iterator<TenantStatus> tenants(QueueRecord queue, String firstName, long nowMicros) {
    Iterator<TenantRecord> named =
        new PagedScan<>(
            tables,
            Table.TENANTS,
            Keys.named(queue.number, firstName),
            Keys.indexStart(queue.number + 1),
            TenantRecord::decode);
    Stream<TenantRecord> unnamed =
        firstName.isEmpty() && !queue.unnamed.isEmpty() ? Stream.of(queue.unnamed) : Stream.empty();
    return MergedScan.of(
        List.of(
            unnamed.map(tenant -> tenant.status(queue, nowMicros)).iterator(),
            new MappedScan<>(named, tenant -> tenant.status(queue, nowMicros))),
        Comparator.comparing(TenantStatus::name));
  }

  /** The stages from a name on, in the byte order of the names. */
  public Iterator<StageStatus> stages(String firstName) {
    return new PagedScan<>(
        tables,
        Table.STAGES,
        firstName.isEmpty() ? Keys.first() : Keys.queue(firstName),
        Keys.end(),
        (key, value) -> StageRecord.decode(key, value).status());
  }

  private static Entry entry(byte[] key, byte[] value) {
    return new Entry(QueueRecord.decode(key, value));
  }
}
