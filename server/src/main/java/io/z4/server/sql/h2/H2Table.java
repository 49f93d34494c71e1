package io.z4.server.sql.h2;

import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntPredicate;
import org.h2.command.query.AllColumnsForPlan;
import org.h2.engine.SessionLocal;
import org.h2.index.Index;
import org.h2.index.IndexCondition;
import org.h2.index.VirtualTableIndex;
import org.h2.result.SearchRow;
import org.h2.result.SortOrder;
import org.h2.table.Column;
import org.h2.table.IndexColumn;
import org.h2.table.TableFilter;
import org.h2.table.VirtualTable;
import org.h2.value.TypeInfo;
import org.jspecify.annotations.Nullable;

/**
 * A relation as a table of H2, with one index over all columns. The index starts with the marker
 * column, so H2 never relies on its order, and tests each row that it returns.
 */
final class H2Table extends VirtualTable {
  final RelationRows rows;
  final H2Cursor cursor;
  private final Index scans;

  /** H2 offers its conditions only to an index that is not the one for scans. */
  private final Index lookups;

  H2Table(SessionLocal session, RelationRows rows) {
    super(session.getDatabase().getMainSchema(), 0, rows.name);
    this.rows = rows;
    cursor = new H2Cursor(rows);
    Column[] columns = new Column[rows.columns.size()];
    Arrays.setAll(
        columns,
        i -> new Column("C" + i, TypeInfo.getTypeInfo(H2Type.of(rows.columns.get(i)).valueType)));
    setColumns(columns);
    setTemporary(true);
    scans = new Lookup(columns);
    lookups = new Lookup(columns);
  }

  /** The best column for a lookup among those that H2 has an equality for, or 0 for a scan. */
  int lookupColumn(int @Nullable [] masks) {
    return cheapest(column -> masks != null && (masks[column] & IndexCondition.EQUALITY) != 0);
  }

  private int cheapest(IntPredicate isGiven) {
    int best = 0;
    for (int column = 1; column < rows.columns.size(); column++) {
      best = isGiven.test(column) && rows.cost(column) < rows.cost(best) ? column : best;
    }
    return best;
  }

  @Override
  public Index getScanIndex(SessionLocal session) {
    return scans;
  }

  @Override
  public List<Index> getIndexes() {
    return List.of(lookups);
  }

  @Override
  public void removeChildrenAndResources(SessionLocal session) {
    // Nothing of it is in the database.
  }

  @Override
  public long getMaxDataModificationId() {
    return Long.MAX_VALUE;
  }

  @Override
  public boolean isDeterministic() {
    return false;
  }

  @Override
  public boolean canGetRowCount(SessionLocal session) {
    return false;
  }

  @Override
  public long getRowCount(SessionLocal session) {
    return getRowCountApproximation(session);
  }

  @Override
  public long getRowCountApproximation(SessionLocal session) {
    return (long) rows.cost(0);
  }

  private final class Lookup extends VirtualTableIndex {
    Lookup(Column[] columns) {
      super(H2Table.this, "LOOKUP", IndexColumn.wrap(columns));
    }

    @Override
    public org.h2.index.Cursor find(
        SessionLocal session,
        @Nullable SearchRow first,
        @Nullable SearchRow last,
        boolean reverse) {
      cursor.end();
      Map<Integer, Object> given = new HashMap<>();
      for (int each = 1; first != null && last != null && each < rows.columns.size(); each++) {
        if (first.getValue(each) != null && first.getValue(each).equals(last.getValue(each))) {
          Object value = H2Type.fromH2(first.getValue(each));
          if (value == null) {
            return cursor.start(() -> null);
          }
          given.put(each, value);
        }
      }
      int column = cheapest(given::containsKey);
      return cursor.start(column == 0 ? rows.scan() : rows.lookUp(column, given));
    }

    @Override
    public double getCost(
        SessionLocal session,
        int @Nullable [] masks,
        TableFilter[] filters,
        int filter,
        SortOrder order,
        AllColumnsForPlan used,
        boolean isSelect) {
      return rows.cost(lookupColumn(masks));
    }
  }
}
