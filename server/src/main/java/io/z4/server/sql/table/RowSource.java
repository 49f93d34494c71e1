package io.z4.server.sql.table;

import io.z4.server.sql.value.Values;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Where the rows of a table come from, during one statement. */
public interface RowSource {
  /** A row, whose values are read on demand, and about how much heap it takes while it is kept. */
  record TableRow(Cursor.Mapper<Integer, Object> values, long heapBytes) {
    public static TableRow of(@Nullable Object[] values) {
      return new TableRow(column -> values[column], Values.rowBytes(values));
    }

    public @Nullable Object get(int column) {
      return values.apply(column);
    }
  }

  /**
   * How a scan reads the store, for EXPLAIN.
   *
   * @param key null if it reads every row
   * @param ranges in words
   */
  record AccessPath(@Nullable String key, List<String> ranges) {
    public static final AccessPath ALL = new AccessPath(null, List.of());
  }

  /** Returns at least the rows that the filter admits. The caller must still test each row. */
  Cursor<TableRow> scan(ScanFilter filter);

  /** About how many rows a scan gives. */
  default long estimateRows(ScanFilter filter) {
    return 100;
  }

  /** Whether a scan for one value of a column skips the rows with other values. */
  default boolean isKey(int column) {
    return false;
  }

  /** Whether such a column has only a few rows for any value, however large the table is. */
  default boolean isNearlyUnique(int column) {
    return false;
  }

  /**
   * Asks for the rows in the order of the primary key, as long as that is cheap. The result tells
   * whether the latest scan has kept to that order so far, and so has left out no lower key.
   */
  default BooleanSupplier requestKeyOrder() {
    return () -> false;
  }

  /** Whether each scan gives the same rows at little cost, so that a join need not keep them. */
  default boolean isStored() {
    return false;
  }

  default AccessPath access(ScanFilter filter) {
    return AccessPath.ALL;
  }
}
