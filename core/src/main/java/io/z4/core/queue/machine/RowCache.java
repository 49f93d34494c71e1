package io.z4.core.queue.machine;

import io.z4.core.queue.schema.CachedRow;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.Tables;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The rows of the tenants, lanes and stages that were used last. A changed row is written when it
 * leaves the cache or at a {@link #save}, so the cache decides no result. A row stays the same
 * object until the batch ends.
 */
final class RowCache {
  private static final int MAX_BYTES = 6 << 20;

  /** About what a row costs the heap, besides three copies of its name. */
  private static final int ROW_BYTES = 440;

  private record Name(Table table, ByteBuffer key) {
    int weight() {
      return ROW_BYTES + 3 * key.capacity();
    }
  }

  private static final class Entry {
    @Nullable CachedRow row;
    boolean stored;
    boolean unsaved;
    boolean editedInBatch;
  }

  private final Tables tables;
  private final Map<Name, Entry> entries = new LinkedHashMap<>(16, 0.75f, true);
  private final List<Entry> edited = new ArrayList<>();
  private long bytes;

  RowCache(Tables tables) {
    this.tables = tables;
  }

  /** Returns a row that the caller must not change, or null. */
  @SuppressWarnings("unchecked")
  <T extends CachedRow> @Nullable T find(
      Table table, byte[] key, BiFunction<byte[], byte[], T> decoder) {
    CachedRow row = entry(table, key, decoder).row;
    return row == null || row.isEmpty() ? null : (T) row;
  }

  /** Returns a row that the caller may change until the batch ends. */
  @SuppressWarnings("unchecked")
  <T extends CachedRow> T edit(
      Table table, byte[] key, BiFunction<byte[], byte[], T> decoder, Supplier<T> blank) {
    Entry entry = entry(table, key, decoder);
    if (!entry.editedInBatch) {
      entry.editedInBatch = true;
      edited.add(entry);
    }
    entry.unsaved = true;
    if (entry.row == null) {
      entry.row = blank.get();
    }
    return (T) entry.row;
  }

  private Entry entry(
      Table table, byte[] key, BiFunction<byte[], byte[], ? extends CachedRow> decoder) {
    Name name = new Name(table, ByteBuffer.wrap(key));
    Entry entry = entries.get(name);
    if (entry == null) {
      entry = new Entry();
      byte[] value = tables.get(table, key);
      entry.row = value == null ? null : decoder.apply(key, value);
      entry.stored = value != null;
      entries.put(name, entry);
      bytes += name.weight();
    }
    return entry;
  }

  /** Returns to the cache's size. Call it after each batch and each read. */
  void trim() {
    for (Entry entry : edited) {
      entry.editedInBatch = false;
      // An empty row must leave no trace, as on a peer that reads it from the table again.
      entry.row = entry.row == null || entry.row.isEmpty() ? null : entry.row;
    }
    edited.clear();
    for (var oldestFirst = entries.entrySet().iterator(); bytes > MAX_BYTES; oldestFirst.remove()) {
      Map.Entry<Name, Entry> oldest = oldestFirst.next();
      write(oldest.getKey(), oldest.getValue());
      bytes -= oldest.getKey().weight();
    }
  }

  /** Writes every changed row, so that a scan of its table finds it. */
  void save() {
    entries.forEach(this::write);
  }

  @SuppressWarnings("ByteBufferBackingArray") // A name wraps the whole array.
  private void write(Name name, Entry entry) {
    if (!entry.unsaved) {
      return;
    }
    // Whoever has edited the row in this batch may go on changing it.
    entry.unsaved = entry.editedInBatch;
    CachedRow row = entry.row;
    byte[] key = name.key.array();
    if (row == null || row.isEmpty()) {
      if (entry.stored) {
        tables.delete(name.table, key);
      }
      entry.stored = false;
    } else if (entry.stored) {
      tables.put(name.table, key, row.encode());
    } else {
      tables.insert(name.table, key, row.encode());
      entry.stored = true;
    }
  }
}
