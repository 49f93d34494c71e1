package io.z4.core.queue.machine;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.Table;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The queues' deduplication keys. A key is valid from its push for the length of its queue's
 * current window.
 */
final class DedupKeys {
  private final MachineState state;

  DedupKeys(MachineState state) {
    this.state = state;
  }

  static boolean isEnabled(TaskQueue queue) {
    return windowMicros(queue) > 0;
  }

  /** The task that was pushed with this key within the window, or null. */
  @Nullable TaskId find(TaskQueue queue, String key) {
    byte[] value =
        key.isEmpty() || !isEnabled(queue)
            ? null
            : state.tables.get(Table.DEDUP_KEYS, Keys.named(queue.record.number, key));
    if (value == null) {
      return null;
    }
    ByteReader in = new ByteReader(value);
    return in.number() >= state.nowMicros() - windowMicros(queue) ? TaskId.read(in) : null;
  }

  void remember(TaskQueue queue, String key, TaskId id) {
    if (key.isEmpty() || !isEnabled(queue)) {
      return;
    }
    int number = queue.record.number;
    byte[] row = Keys.named(number, key);
    byte[] old = state.tables.get(Table.DEDUP_KEYS, row);
    if (old != null) {
      ByteReader in = new ByteReader(old);
      forget(queue, Keys.timed(number, in.number(), TaskId.read(in).sequence()), row);
    }
    ByteWriter value = new ByteWriter(32).number(state.nowMicros());
    id.write(value);
    state.tables.insert(Table.DEDUP_KEYS, row, value.toArray());
    queue.addRow(Table.DEDUP_TIMES, Keys.timed(number, state.nowMicros(), id.sequence()), row);
    queue.record.dedupKeys++;
  }

  void forgetExpired(TaskQueue queue, int limit) {
    long micros = isEnabled(queue) ? state.nowMicros() - windowMicros(queue) : Micros.NEVER;
    if (queue.floorMicros(Table.DEDUP_TIMES, queue.record.dedupKeys) < micros) {
      forgetFirst(queue, limit, key -> Keys.microsOf(key) < micros);
    }
  }

  /** Forgets the oldest keys while their timed keys pass the test, and returns how many. */
  int forgetFirst(TaskQueue queue, int limit, Predicate<byte[]> passes) {
    List<IndexRow> rows = queue.index(Table.DEDUP_TIMES).first(limit, passes);
    rows.forEach(row -> forget(queue, row.key(), row.value()));
    return rows.size();
  }

  long wakeMicros(TaskQueue queue) {
    return queue.record.dedupKeys == 0
        ? Micros.NEVER
        : Micros.nextSecond(queue.index(Table.DEDUP_TIMES).floorMicros() + windowMicros(queue));
  }

  private void forget(TaskQueue queue, byte[] timedKey, byte[] row) {
    state.tables.delete(Table.DEDUP_TIMES, timedKey);
    state.tables.delete(Table.DEDUP_KEYS, row);
    queue.record.dedupKeys--;
  }

  private static long windowMicros(TaskQueue queue) {
    return queue.setting(Setting.DEDUP_WINDOW_SECONDS) * 1_000_000;
  }
}
