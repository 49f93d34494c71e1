package io.z4.server.sql.table;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** A query's conditions on single columns of one table. It may admit rows that they reject. */
public interface ScanFilter {
  /** Ordered and disjoint ranges that cover every wanted value, or null if none are known. */
  @Nullable List<ValueRange> ranges(int column);

  /** Whether {@link #admits} can be false. */
  boolean restricts(int column);

  /** Tests a value against the conditions that concern only its column. */
  boolean admits(int column, Object value);

  /** This filter with the added condition that a column has one given value. */
  default ScanFilter and(int fixedColumn, Object fixedValue) {
    ScanFilter rest = this;
    return new ScanFilter() {
      @Override
      public @Nullable List<ValueRange> ranges(int column) {
        return column == fixedColumn
            ? List.of(new ValueRange(fixedValue, fixedValue))
            : rest.ranges(column);
      }

      @Override
      public boolean restricts(int column) {
        return column == fixedColumn || rest.restricts(column);
      }

      @Override
      public boolean admits(int column, Object value) {
        return (column != fixedColumn || value.equals(fixedValue)) && rest.admits(column, value);
      }
    };
  }
}
