package io.z4.core.queue;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.queue.schema.Tables;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/** Tables in sorted maps. They insist on the contract of {@link Tables#insert}. */
public final class MemoryTables implements Tables {
  /** Sorts after every key in use. */
  private static final byte[] END = {-1, -1, -1, -1, -1, -1, -1, -1};

  private final Map<Table, NavigableMap<byte[], byte[]>> tables = new EnumMap<>(Table.class);
  private final Map<Table, Long> digests = new EnumMap<>(Table.class);

  private long rowsRead;

  public MemoryTables() {
    for (Table table : Table.values()) {
      tables.put(table, new TreeMap<>(Arrays::compareUnsigned));
    }
  }

  /** Every row of any tables, as bytes that {@link #load} reads. */
  public static byte[] encode(TableReader tables) {
    return encode(tables, Table.values());
  }

  public static byte[] encode(TableReader tables, Table... chosen) {
    ByteWriter out = new ByteWriter(1024);
    for (Table table : chosen) {
      tables.scan(
          table,
          new byte[] {0},
          END,
          (key, value) -> {
            out.text(table.name()).sized(key).sized(value);
            return true;
          });
    }
    return out.toArray();
  }

  public void load(byte[] rows) {
    for (ByteReader in = new ByteReader(rows); in.remaining() > 0; ) {
      insert(Table.valueOf(in.text()), in.sized(), in.sized());
    }
  }

  /** Equal for equal rows, however they came about. */
  public long digest() {
    return digests.values().stream().mapToLong(Long::longValue).sum();
  }

  /** The share of one table in {@link #digest()}. */
  public long digest(Table table) {
    return digests.getOrDefault(table, 0L);
  }

  /** How many rows have been looked up or scanned. */
  long rowsRead() {
    return rowsRead;
  }

  @Override
  public byte[] get(Table table, byte[] key) {
    rowsRead++;
    return tables.get(table).get(key);
  }

  @Override
  public void scan(Table table, byte[] from, byte[] to, Visitor visitor) {
    for (Map.Entry<byte[], byte[]> row : tables.get(table).subMap(from, to).entrySet()) {
      rowsRead++;
      if (!visitor.visit(row.getKey(), row.getValue())) {
        return;
      }
    }
  }

  @Override
  public void insert(Table table, byte[] key, byte[] value) {
    if (tables.get(table).containsKey(key)) {
      throw new IllegalStateException(table + " has the key " + Arrays.toString(key) + " already");
    }
    put(table, key, value);
  }

  @Override
  public void put(Table table, byte[] key, byte[] value) {
    digests.merge(
        table, hash(key, value) - hash(key, tables.get(table).put(key, value)), Long::sum);
  }

  @Override
  public void delete(Table table, byte[] key) {
    digests.merge(table, -hash(key, tables.get(table).remove(key)), Long::sum);
  }

  private static long hash(byte[] key, byte[] value) {
    return value == null ? 0 : (Arrays.hashCode(key) | 1L << 32) * Arrays.hashCode(value);
  }
}
