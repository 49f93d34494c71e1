package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.h2.ColumnRef;
import io.z4.server.sql.h2.QueryBlock;
import io.z4.server.sql.h2.Relation;
import io.z4.server.sql.h2.WindowCall;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.syntax.Query;
import io.z4.server.sql.table.Cursor;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.Values;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Plans one SELECT. */
final class SelectPlanner {
  private final Planner planner;
  private final StatementContext context;
  private final OuterScope enclosing;
  private final Query.Select select;
  private final int id;
  private final QueryBlock.@Nullable FromTree from;
  private final FromScope scope;
  private final SelectList list;

  /** The select list, and after it what only the ORDER BY needs. */
  private final List<BoundExpr> outputs = new ArrayList<>();

  private final List<RowOperators.SortKey> order = new ArrayList<>();

  SelectPlanner(Planner planner, OuterScope enclosing, Query.Select select, int id) {
    this.planner = planner;
    this.enclosing = enclosing;
    this.select = select;
    this.id = id;
    context = planner.context;
    Query.From written = select.from();
    FromBinder.Bound bound =
        written == null ? null : new FromBinder(planner, enclosing).bind(written);
    from = bound == null ? null : bound.tables();
    scope = bound == null ? FromScope.EMPTY : bound.scope();
    OuterScope.NameResolver names = scope.names("field list");
    ExprBinder binder = binder("field list", names).withAggregates(names);
    list = new SelectList(select.items(), scope, binder.withWindows(select.windows()));
  }

  QueryPlan plan() {
    int keyCount = select.groupBy().size() + select.tail().order().size();
    SqlLimits.requireAtMost(keyCount, SqlLimits.MAX_COLUMNS, "keys in GROUP BY and ORDER BY");
    List<BoundExpr> where = where();
    List<BoundExpr> keys = select.groupBy().stream().map(this::groupKey).toList();
    BoundExpr having = having(keys);
    outputs.addAll(list.exprs);
    select.tail().order().forEach(this::addSortKey);
    boolean grouped =
        !keys.isEmpty()
            || Stream.concat(outputs.stream(), Stream.ofNullable(having))
                .anyMatch(GroupRewriter::hasAggregate);
    List<QueryBlock> blocks;
    if (!grouped) {
      List<BoundExpr> conditions =
          Stream.concat(where.stream(), Stream.ofNullable(having)).toList();
      blocks = List.of(new QueryBlock(from, conditions, null, null, outputs));
    } else {
      GroupRewriter grouping =
          new GroupRewriter(planner, new QueryBlock(from, where, keys, having, outputs));
      blocks = select.rollup() ? grouping.rollUp(order) : List.of(grouping.withoutRollup());
    }
    long offset = rowCount(select.tail().offset(), 0);
    long limit = rowCount(select.tail().limit(), Long.MAX_VALUE);
    long wanted = offset + Math.min(limit, Long.MAX_VALUE - offset);
    List<String> notes = new ArrayList<>(where.isEmpty() ? List.of() : List.of("Using where"));
    notes.addAll(!keys.isEmpty() || select.distinct() ? List.of("Using temporary") : List.of());
    if (!order.isEmpty()) {
      notes.add(
          wanted == Long.MAX_VALUE ? "Using filesort" : "Keeping the top " + wanted + " rows");
    }
    List<Supplier<Cursor<Object[]>>> parts = new ArrayList<>();
    for (QueryBlock block : blocks) {
      parts.add(planner.runner(withRoundedOutputs(block), id, enclosing.role(), notes)::open);
    }
    // An empty group and ROLLUP's totals can be NULL in any column, so those count as computed.
    boolean computed = grouped && (keys.isEmpty() || select.rollup());
    BooleanSupplier presorted = grouped || wanted == Long.MAX_VALUE ? () -> false : requestOrder();
    Supplier<Cursor<Object[]>> rows =
        () -> distinctAndSorted(RowOperators.concat(parts), wanted, presorted);
    return new QueryPlan(
        computed ? ResultColumn.asComputed(list.columns) : list.columns,
        () -> RowOperators.limit(rows.get(), offset, limit));
  }

  /** Asks a lone table for its rows in the order of the query, if that is by its primary key. */
  private BooleanSupplier requestOrder() {
    boolean byKey =
        !order.isEmpty()
            && !order.get(0).descending()
            && outputs.get(order.get(0).column()) instanceof ColumnRef column
            && column.isPrimaryKey()
            && column.relation().equals(from)
            && outputs.stream().noneMatch(output -> output.contains(WindowCall.class::isInstance));
    return byKey && from instanceof Relation table ? table.source().requestKeyOrder() : () -> false;
  }

  private Cursor<Object[]> distinctAndSorted(
      Cursor<Object[]> all, long wanted, BooleanSupplier presorted) {
    int width = list.exprs.size();
    Cursor<Object[]> rows =
        select.distinct()
            ? RowOperators.distinct(context, all, list.exprs.stream().map(BoundExpr::type).toList())
            : all;
    return order.isEmpty()
        ? rows
        : RowOperators.sort(context, RowOperators.limitIf(rows, wanted, presorted), order, wanted)
            .map(row -> Arrays.copyOf(row, width));
  }

  private QueryBlock withRoundedOutputs(QueryBlock block) {
    List<BoundExpr> rounded = block.outputs().stream().map(planner.casts::rounded).toList();
    return new QueryBlock(block.from(), block.where(), block.groupKeys(), block.having(), rounded);
  }

  private List<BoundExpr> where() {
    Expr condition = select.where();
    ExprBinder binder = binder("where clause", scope.names("where clause"));
    List<BoundExpr> where =
        condition == null ? List.of() : FromBinder.conjuncts(binder.condition(condition));
    if (from != null) {
      from.relations().forEach(relation -> relation.addConditions(where));
    }
    return where;
  }

  private BoundExpr groupKey(Expr key) {
    String clause = "group statement";
    int position = SelectList.position(key, list.exprs.size(), clause);
    BoundExpr expr =
        position >= 0
            ? planner.charged(list.exprs.get(position))
            : binder(clause, list.columnsFirst(clause)).bind(key);
    if (GroupRewriter.hasAggregateOrWindow(expr)) {
      throw new SqlException(
          ErrorCode.WRONG_GROUP_FIELD, "Can't group on an aggregate or a window function");
    }
    return expr;
  }

  private @Nullable BoundExpr having(List<BoundExpr> keys) {
    String clause = "having clause";
    Expr condition = select.having();
    if (condition == null) {
      return null;
    }
    ExprBinder binder = binder(clause, list.aliasesFirst(keys, clause));
    BoundExpr having = binder.withAggregates(list.columnsFirst(clause)).condition(condition);
    if (having.contains(WindowCall.class::isInstance)) {
      throw WindowBinder.misplaced("in the having clause");
    }
    return having;
  }

  private void addSortKey(Expr.Order key) {
    String clause = "order clause";
    int position = SelectList.position(key.key(), list.exprs.size(), clause);
    BoundExpr expr =
        position >= 0
            ? list.exprs.get(position)
            : key.key() instanceof Expr.Name name ? list.alias(name, clause) : null;
    if (expr == null) {
      OuterScope.NameResolver names = list.columnsFirst(clause);
      expr =
          binder(clause, names).withAggregates(names).withWindows(select.windows()).bind(key.key());
    }
    if (expr instanceof Constant) {
      return;
    }
    if (select.distinct() && !isMadeOfList(expr)) {
      throw new SqlException(
          ErrorCode.FIELD_IN_ORDER_NOT_SELECT,
          "Expression #"
              + (order.size() + 1)
              + " of ORDER BY clause is not in SELECT list; this is incompatible with DISTINCT");
    }
    if (!outputs.contains(expr)) {
      outputs.add(expr);
    }
    order.add(
        new RowOperators.SortKey(
            position >= 0 ? position : outputs.indexOf(expr), expr.type(), key.descending()));
  }

  private boolean isMadeOfList(BoundExpr expr) {
    context.tick();
    return list.exprs.contains(expr)
        || (!(expr instanceof BoundExpr.Input)
            && expr.arguments().stream().allMatch(this::isMadeOfList));
  }

  /** A statement that is only being prepared has NULL for its parameters. */
  private long rowCount(@Nullable Expr count, long otherwise) {
    Constant given = count == null ? Constant.NULL : planner.evaluate(count);
    Object value = given.value();
    if (value == null) {
      return otherwise;
    }
    String digits = Values.format(value, given.type());
    if (!digits.matches("\\d{1,20}")) {
      throw SqlException.wrongArguments("LIMIT");
    }
    return Numbers.toLong(new BigDecimal(digits));
  }

  private ExprBinder binder(String clause, OuterScope.NameResolver names) {
    return new ExprBinder(planner, enclosing, clause, names);
  }
}
