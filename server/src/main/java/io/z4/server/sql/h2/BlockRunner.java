package io.z4.server.sql.h2;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Evaluator;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.table.ScanFilter;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.Values;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import org.h2.command.query.Select;
import org.h2.engine.SessionLocal;
import org.h2.message.DbException;
import org.h2.result.ResultInterface;
import org.h2.value.ValueInteger;
import org.jspecify.annotations.Nullable;

/** Runs a block, once or, in a subquery, many times. H2 plans it at its first run. */
public final class BlockRunner {
  /** About what H2's tree takes for each character of a statement. */
  private static final int BYTES_PER_CHARACTER = 48;

  /** A table of H2, and the pages that its scan may hold. */
  private static final int TABLE_BYTES = 160 << 10;

  /**
   * How one table of a join is read.
   *
   * @param lookup the column that rows are found by for each row of the tables before, or null
   * @param hashed whether they are found in a hash table, and not by a key of the store
   */
  public record TableRead(
      Relation relation, ScanFilter filter, @Nullable BoundExpr lookup, boolean hashed) {}

  private final StatementContext context;
  private final QueryBlock block;
  private final Function<Relation, ScanFilter> filters;
  private final Evaluator outputs;
  private final MemoryAccount held;
  private final List<H2Table> tables = new ArrayList<>();
  private @Nullable Select select;

  /** {@code filters} is called again for each run. */
  public BlockRunner(
      StatementContext context, QueryBlock block, Function<Relation, ScanFilter> filters) {
    this.context = context;
    this.block = block;
    this.filters = filters;
    outputs = new Evaluator(context, block.outputs());
    held = context.memory().newPart();
  }

  /** Starts a run. The cursor of the previous run must have been closed. */
  public Cursor<Object[]> open() {
    boolean needsH2 =
        block.from() != null
            || !block.where().isEmpty()
            || block.groupKeys() != null
            || !outputs.inputs().isEmpty();
    Cursor<Object[]> inputs =
        needsH2 ? new ResultCursor() : Cursor.of(List.<Object[]>of(new Object[0]));
    MemoryAccount current = context.memory().newPart();
    return inputs
        .<Object[]>map(
            packed -> {
              current.close();
              Object[] row = outputs.evaluate(H2Type.unpack(packed, outputs.inputs(), current));
              current.charge(Values.rowBytes(row));
              return row;
            })
        .onClose(current::close);
  }

  /** The tables in the order of H2's plan. */
  public List<TableRead> explain() {
    List<TableRead> steps = new ArrayList<>();
    if (block.from() != null) {
      unwrapping(this::prepared)
          .getTopTableFilter()
          .visit(
              read -> {
                if (read.getTable() instanceof H2Table table) {
                  steps.add(read(table.rows, table.lookupColumn(read.getMasks())));
                }
              });
    }
    return steps;
  }

  private static TableRead read(RelationRows rows, int column) {
    BoundExpr lookup = column == 0 ? null : rows.columns.get(column);
    return new TableRead(rows.relation, rows.filter(), lookup, rows.isHashed(column));
  }

  private Select prepared() {
    if (select != null) {
      tables.forEach(table -> table.rows.start(filters.apply(table.rows.relation)));
      return select;
    }
    H2SqlWriter writer = new H2SqlWriter(context, block, held);
    String sql = writer.select(outputs.inputs());
    List<RelationRows> relations = writer.tables();
    long bytes = (long) BYTES_PER_CHARACTER * sql.length() + (long) TABLE_BYTES * relations.size();
    context.memory().charge(bytes);
    SessionLocal session = SqlThread.current().session();
    for (RelationRows rows : relations) {
      rows.start(filters.apply(rows.relation));
      if (relations.size() > 1) {
        rows.estimate();
      }
      tables.add(new H2Table(session, rows));
    }
    select = prepare(session, sql);
    select.getParameters().forEach(parameter -> parameter.setValue(ValueInteger.get(0)));
    if (select.getTopTableFilter().getTable() instanceof H2Table first) {
      first.rows.markScannedOnce();
    }
    return select;
  }

  /** The tables are registered only while H2 parses, so that all blocks can use the same names. */
  private Select prepare(SessionLocal session, String sql) {
    try {
      tables.forEach(session::addLocalTempTable);
      return (Select) session.prepare(sql, false, true, null);
    } finally {
      tables.forEach(session::removeLocalTempTable);
    }
  }

  /** Rethrows the errors of our callbacks, which H2 wraps in its own exception. */
  private static <T> T unwrapping(Supplier<T> work) {
    try {
      return work.get();
    } catch (DbException e) {
      for (Throwable cause = e; cause != null; cause = cause.getCause()) {
        if (cause instanceof SqlException error) {
          throw error;
        }
        if (cause instanceof StackOverflowError overflow) {
          throw overflow;
        }
      }
      throw e;
    }
  }

  /** Gives the packed inputs of each row. */
  private final class ResultCursor implements Cursor<Object[]> {
    private @Nullable ResultInterface result;
    private boolean closed;

    @Override
    public Object @Nullable [] next() {
      if (result == null) {
        result = unwrapping(() -> prepared().query(0));
      }
      context.tick();
      return unwrapping(result::next)
          ? H2Type.fromH2(result.currentRow(), 0, outputs.inputs().size())
          : null;
    }

    @Override
    public void close() {
      if (!closed) {
        closed = true;
        if (result != null) {
          result.close();
        }
        tables.forEach(table -> table.cursor.end());
        tables.forEach(table -> table.rows.dropKeptRows());
        held.close();
      }
    }
  }
}
