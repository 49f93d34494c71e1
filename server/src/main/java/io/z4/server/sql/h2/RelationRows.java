package io.z4.server.sql.h2;

import static java.util.Objects.requireNonNull;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.expr.Evaluator;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.table.RowSource;
import io.z4.server.sql.table.ScanFilter;
import io.z4.server.sql.value.Values;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Finds the rows of one relation for H2. In a join it looks them up by a key of the store if it
 * can, and else in a hash table if that is small enough.
 */
final class RelationRows {
  /** A stored table with more rows is scanned again for each lookup. */
  private static final long MAX_HASHED_ROWS = 50_000;

  private static final int HASH_ENTRY_BYTES = 120;

  final StatementContext context;
  final Relation relation;
  final String name;
  private final MemoryAccount held;

  /** What H2's columns hold. The first is a marker that no condition compares. */
  final List<BoundExpr> columns = new ArrayList<>(List.of(Constant.of(0)));

  private final Map<BoundExpr, Integer> positions = new HashMap<>();
  private final List<@Nullable Evaluator> evaluators = new ArrayList<>();
  private final Map<Integer, Map<Object, List<RowSource.TableRow>>> hashes = new HashMap<>();
  private @Nullable List<RowSource.TableRow> kept;
  private @Nullable ScanFilter filter;
  private long estimatedRows;
  private boolean scannedOnce;

  RelationRows(StatementContext context, Relation relation, String name, MemoryAccount held) {
    this.context = context;
    this.relation = relation;
    this.name = name;
    this.held = held;
    evaluators.add(new Evaluator(context, columns));
  }

  /** H2's name for a column that has the value of an expression of this relation's columns. */
  String column(BoundExpr expr) {
    if (positions.putIfAbsent(expr, columns.size()) == null) {
      columns.add(expr);
      evaluators.add(expr instanceof ColumnRef ? null : new Evaluator(context, List.of(expr)));
    }
    return name + ".C" + positions.get(expr);
  }

  String marker() {
    return name + ".C0";
  }

  /** Call before each run, and before H2 plans. */
  void start(ScanFilter filter) {
    this.filter = filter;
  }

  /** Call after each run. */
  void dropKeptRows() {
    kept = null;
    hashes.clear();
  }

  void estimate() {
    estimatedRows = relation.source().estimateRows(filter());
  }

  /** The first table of a join is read once, so its rows need not be kept. */
  void markScannedOnce() {
    scannedOnce = true;
  }

  ScanFilter filter() {
    return requireNonNull(filter);
  }

  /** About how many rows are read for a lookup by a column, or for a scan if that is 0. */
  double cost(int column) {
    if (isKey(column)) {
      ColumnRef key = (ColumnRef) columns.get(column);
      return key.isPrimaryKey()
          ? 2
          : relation.source().isNearlyUnique(key.index()) ? 2.5 : 3 + estimatedRows / 10.0;
    }
    return isHashed(column) ? 4 + estimatedRows / 8.0 : 10.0 + estimatedRows;
  }

  boolean isKey(int column) {
    return columns.get(column) instanceof ColumnRef stored
        && relation.source().isKey(stored.index());
  }

  boolean isHashed(int column) {
    return column > 0
        && !isKey(column)
        && (!relation.source().isStored() || estimatedRows <= MAX_HASHED_ROWS);
  }

  Cursor<RowSource.TableRow> scan() {
    return scannedOnce || relation.source().isStored()
        ? relation.source().scan(filter())
        : Cursor.of(kept());
  }

  /**
   * Returns at least the rows that have the given values, by their columns. {@code column} is the
   * cheapest of those; if it is a key, the store gets the values of all keys.
   */
  Cursor<RowSource.TableRow> lookUp(int column, Map<Integer, Object> given) {
    if (isKey(column)) {
      ScanFilter narrowed = filter();
      for (Map.Entry<Integer, Object> each : given.entrySet()) {
        if (isKey(each.getKey())) {
          narrowed =
              narrowed.and(((ColumnRef) columns.get(each.getKey())).index(), each.getValue());
        }
      }
      return relation.source().scan(narrowed);
    }
    Object value = requireNonNull(given.get(column));
    return isHashed(column)
        ? Cursor.of(hash(column).getOrDefault(hashKey(value), List.of()))
        : scan();
  }

  /** A row's value in one of H2's columns, packed. */
  @Nullable Object read(RowSource.TableRow row, int column) {
    long mark = context.scratch().usedBytes();
    Evaluator evaluator = evaluators.get(column);
    Object value =
        evaluator == null
            ? row.get(((ColumnRef) columns.get(column)).index())
            : evaluator.evaluateOne(
                evaluator.inputs().stream()
                    .map(input -> row.get(((ColumnRef) input).index()))
                    .toArray());
    Object packed = H2Type.pack(value, columns.get(column), context);
    context.scratch().releaseTo(mark);
    return packed;
  }

  private List<RowSource.TableRow> kept() {
    if (kept == null) {
      List<RowSource.TableRow> rows = new ArrayList<>();
      Cursor<RowSource.TableRow> scan = relation.source().scan(filter());
      scan.drain(
          row -> {
            held.charge(32 + row.heapBytes());
            rows.add(row);
          });
      kept = rows;
    }
    return kept;
  }

  private Map<Object, List<RowSource.TableRow>> hash(int column) {
    Map<Object, List<RowSource.TableRow>> hash = hashes.get(column);
    if (hash == null) {
      hash = new HashMap<>();
      for (RowSource.TableRow row : kept()) {
        context.tick();
        Object value = read(row, column);
        if (value != null) {
          held.charge(HASH_ENTRY_BYTES + Values.heapBytes(value));
          hash.computeIfAbsent(hashKey(value), first -> new ArrayList<>(1)).add(row);
        }
      }
      hashes.put(column, hash);
    }
    return hash;
  }

  private static Object hashKey(Object value) {
    return value instanceof BigDecimal decimal ? decimal.stripTrailingZeros() : value;
  }
}
