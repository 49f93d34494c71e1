package io.z4.server.sql.h2;

import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.table.RowSource;
import io.z4.server.sql.value.Values;
import org.h2.result.DefaultRow;
import org.h2.result.Row;
import org.h2.result.SearchRow;
import org.h2.value.Value;
import org.jspecify.annotations.Nullable;

/** The scan of one {@link H2Table}. It reads a column of a row only when H2 asks for it. */
final class H2Cursor implements org.h2.index.Cursor {
  private final RelationRows rows;

  /** This account is charged for the values of the current row. */
  private final MemoryAccount memory;

  private Cursor<RowSource.TableRow> source = () -> null;
  private @Nullable Row current;

  H2Cursor(RelationRows rows) {
    this.rows = rows;

    memory = rows.context.memory().newPart();
  }

  H2Cursor start(Cursor<RowSource.TableRow> scan) {
    source = scan;
    return this;
  }

  /** H2's cursors cannot be closed, so the owner of the query calls this. */
  void end() {
    source.close();
    source = () -> null;
    current = null;
    memory.close();
  }

  @Override
  public boolean next() {
    rows.context.tick();
    memory.close();
    RowSource.TableRow row = source.next();
    memory.charge(row == null ? 0 : row.heapBytes());
    current = row == null ? null : new LazyRow(row);
    return current != null;
  }

  @Override
  public @Nullable Row get() {
    return current;
  }

  @Override
  public @Nullable SearchRow getSearchRow() {
    return current;
  }

  @Override
  public boolean previous() {
    throw new UnsupportedOperationException("scans go forward");
  }

  private final class LazyRow extends DefaultRow {
    private final RowSource.TableRow row;

    LazyRow(RowSource.TableRow row) {
      super(new Value[rows.columns.size()]);
      this.row = row;
    }

    @Override
    public Value getValue(int column) {
      if (data[column] == null) {
        Object packed = rows.read(row, column);
        memory.charge(Values.heapBytes(packed));
        data[column] = H2Type.toH2(packed);
      }
      return data[column];
    }
  }
}
