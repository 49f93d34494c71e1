package io.z4.server.sql.plan;

import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.value.RowKey;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** LIMIT, DISTINCT, ORDER BY and concatenation of rows. Each charges for the rows it keeps. */
final class RowOperators {
  private static final int ENTRY_BYTES = 56;

  /** One key of a sort: a column of the rows. */
  record SortKey(int column, SqlType type, boolean descending) {}

  @SuppressWarnings("ArrayRecordComponent") // Only a comparator compares them.
  private record SortedRow(Object[] keys, Object[] row, long arrival, long bytes) {}

  private RowOperators() {}

  /** Reads no more rows than it needs. */
  static Cursor<Object[]> limit(Cursor<Object[]> rows, long offset, long count) {
    Cursor<Object[]> limited =
        new Cursor<>() {
          private long skipped;
          private long given;

          @Override
          public Object @Nullable [] next() {
            if (given++ >= count) {
              return null;
            }
            for (; skipped < offset; skipped++) {
              if (rows.next() == null) {
                return null;
              }
            }
            return rows.next();
          }
        };
    return limited.onClose(rows::close);
  }

  /** Ends after {@code count} rows if the condition holds then, and otherwise gives all rows. */
  static Cursor<Object[]> limitIf(Cursor<Object[]> rows, long count, BooleanSupplier condition) {
    long[] given = {0};
    Cursor<Object[]> limited =
        () -> given[0]++ >= count && condition.getAsBoolean() ? null : rows.next();
    return limited.onClose(rows::close);
  }

  /** Keeps the first of the rows whose leading columns, of these types, are equal. */
  static Cursor<Object[]> distinct(
      StatementContext context, Cursor<Object[]> rows, List<SqlType> types) {
    MemoryAccount memory = context.memory().newPart();
    Set<RowKey> seen = new HashSet<>();
    return rows.<Object[]>map(
            row -> {
              RowKey key = key(context, row, types);
              if (!seen.add(key)) {
                return null;
              }
              memory.charge(ENTRY_BYTES + key.heapBytes());
              return row;
            })
        .onClose(memory::close);
  }

  /** The key of a row's leading columns, which have these types. */
  static RowKey key(StatementContext context, Object[] row, List<SqlType> types) {
    Object[] keys = new Object[types.size()];
    Arrays.setAll(keys, i -> key(context, row[i], types.get(i)));
    return new RowKey(keys);
  }

  /** Keeps only the first {@code wanted} rows at any time. Equal rows stay in their order. */
  static Cursor<Object[]> sort(
      StatementContext context, Cursor<Object[]> rows, List<SortKey> keys, long wanted) {
    MemoryAccount memory = context.memory().newPart();
    Comparator<Object[]> byKeys = RowKey.order(0, keys.stream().map(SortKey::descending).toList());
    Comparator<SortedRow> order =
        (a, b) -> {
          context.tick();
          int sign = byKeys.compare(a.keys, b.keys);
          return sign != 0 ? sign : Long.compare(a.arrival, b.arrival);
        };
    return deferred(
            () -> {
              PriorityQueue<SortedRow> lastFirst = new PriorityQueue<>(order.reversed());
              long arrivals = 0;
              for (Object[] row = rows.next(); row != null; row = rows.next()) {
                SortedRow entry = entry(context, row, keys, arrivals++);
                if (lastFirst.size() < wanted || order.compare(entry, lastFirst.element()) < 0) {
                  memory.release(lastFirst.size() < wanted ? 0 : lastFirst.remove().bytes);
                  memory.charge(entry.bytes);
                  lastFirst.add(entry);
                }
              }
              rows.close();
              return Cursor.of(lastFirst.stream().sorted(order).map(SortedRow::row).iterator());
            })
        .onClose(rows::close)
        .onClose(memory::close);
  }

  /** A cursor that opens at its first read, so that whoever opens it is sure to close it. */
  static Cursor<Object[]> deferred(Supplier<Cursor<Object[]>> open) {
    return concat(List.of(open));
  }

  static Cursor<Object[]> concat(List<Supplier<Cursor<Object[]>>> parts) {
    return Cursor.of(parts).flatMap(Supplier::get);
  }

  @SuppressWarnings("ReferenceEquality") // Most keys are the values themselves, and cost nothing.
  private static SortedRow entry(
      StatementContext context, Object[] row, List<SortKey> keys, long arrival) {
    Object[] values = new Object[keys.size()];
    long bytes = ENTRY_BYTES + 4L * values.length + Values.rowBytes(row);
    for (int i = 0; i < values.length; i++) {
      Object value = row[keys.get(i).column];
      values[i] = key(context, value, keys.get(i).type);
      bytes += values[i] == value ? 0 : Values.heapBytes(values[i]);
    }
    return new SortedRow(values, row, arrival, bytes);
  }

  private static @Nullable Object key(
      StatementContext context, @Nullable Object value, SqlType type) {
    context.requireRoom(2 * Values.heapBytes(value));
    return Values.key(value, type);
  }
}
