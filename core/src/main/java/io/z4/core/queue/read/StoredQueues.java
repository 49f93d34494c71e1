package io.z4.core.queue.read;

import io.z4.core.queue.command.Schedule;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import java.util.Iterator;
import org.jspecify.annotations.Nullable;

/** The queues of one unchanging {@link TableReader}. Owned by the thread that reads it. */
public record StoredQueues(TableReader tables) {
  private static final int PAGE_QUEUES = 64;

  /** A stored queue: its status, and the number that stands for it in keys. */
  public record Entry(int number, QueueStatus status) {}

  public @Nullable Entry find(String name) {
    byte[] key = Keys.queue(name);
    byte[] value = key.length == 0 ? null : tables.get(Table.QUEUES, key);
    return value == null ? null : entry(key, value);
  }

  /** Every queue, in the byte order of the names, read a page at a time. */
  public Iterator<Entry> all() {
    return new PagedScan<>(
        tables, Table.QUEUES, Keys.first(), Keys.end(), PAGE_QUEUES, StoredQueues::entry);
  }

  /** Every schedule, in the byte order of the names, read a page at a time. */
  public Iterator<Schedule> schedules() {
    return new PagedScan<>(
        tables, Table.SCHEDULES, Keys.first(), Keys.end(), PAGE_QUEUES, Schedule::decode);
  }

  private static Entry entry(byte[] key, byte[] value) {
    QueueRecord record = QueueRecord.decode(key, value);
    return new Entry(record.number, record.status());
  }
}
