package io.z4.core.queue.machine;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One queue's deduplication keys. A key is valid from its push for the length of the queue's
 * current window.
 */
final class DedupKeys {
  private static final long SECOND = 1_000_000;

  private final QueueRecord record;
  private final Tables tables;
  private final QueueIndex byTime;

  DedupKeys(QueueRecord record, Tables tables) {
    this.record = record;
    this.tables = tables;
    byTime = new QueueIndex(tables, Table.DEDUP_TIMES, record.number, record.dedupKeys == 0);
  }

  boolean isEnabled() {
    return windowMicros() > 0;
  }

  /** The task that was pushed with this key within the window, or null. */
  @Nullable TaskId find(String key, long nowMicros) {
    byte[] value =
        key.isEmpty() || !isEnabled()
            ? null
            : tables.get(Table.DEDUP_KEYS, Keys.dedup(record.number, key));
    if (value == null) {
      return null;
    }
    ByteReader in = new ByteReader(value);
    return in.number() >= nowMicros - windowMicros() ? TaskId.read(in) : null;
  }

  void remember(String key, TaskId id, long nowMicros) {
    if (key.isEmpty() || !isEnabled()) {
      return;
    }
    byte[] row = Keys.dedup(record.number, key);
    byte[] old = tables.get(Table.DEDUP_KEYS, row);
    if (old != null) {
      ByteReader in = new ByteReader(old);
      forget(Keys.timed(record.number, in.number(), TaskId.read(in).sequence()), row);
    }
    ByteWriter value = new ByteWriter(32).number(nowMicros);
    id.write(value);
    tables.insert(Table.DEDUP_KEYS, row, value.toArray());
    byTime.add(Keys.timed(record.number, nowMicros, id.sequence()), row);
    record.dedupKeys++;
  }

  void forgetExpired(int limit, long nowMicros) {
    long micros = isEnabled() ? nowMicros - windowMicros() : Micros.NEVER;
    if (byTime.floorMicros() < micros) {
      forgetFirst(limit, key -> Keys.microsOf(key) < micros);
    }
  }

  /** Forgets the oldest keys while their timed keys pass the test, and returns how many. */
  int forgetFirst(int limit, Predicate<byte[]> passes) {
    List<Map.Entry<byte[], byte[]>> rows = byTime.first(limit, passes, Map::entry);
    rows.forEach(row -> forget(row.getKey(), row.getValue()));
    return rows.size();
  }

  /** When the oldest key expires, rounded up to a second so that one entry forgets many keys. */
  long wakeMicros() {
    return record.dedupKeys == 0
        ? Micros.NEVER
        : ((byTime.floorMicros() + windowMicros()) / SECOND + 1) * SECOND;
  }

  private void forget(byte[] timedKey, byte[] row) {
    tables.delete(Table.DEDUP_TIMES, timedKey);
    tables.delete(Table.DEDUP_KEYS, row);
    record.dedupKeys--;
  }

  private long windowMicros() {
    return Setting.DEDUP_WINDOW_SECONDS.in(record.settings) * SECOND;
  }
}
