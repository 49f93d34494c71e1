package io.z4.server.sql.plan;

import static java.util.Objects.requireNonNull;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.expr.FunctionCall;
import io.z4.server.sql.expr.MutableValue;
import io.z4.server.sql.function.AggregateCall;
import io.z4.server.sql.function.Aggregates;
import io.z4.server.sql.function.Logic;
import io.z4.server.sql.h2.ColumnRef;
import io.z4.server.sql.h2.QueryBlock;
import io.z4.server.sql.h2.Relation;
import io.z4.server.sql.h2.WindowCall;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.value.SqlException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Rewrites a grouped block so that all it gives comes from aggregates, and enforces
 * ONLY_FULL_GROUP_BY. A key's value is that of its group's first row.
 */
final class GroupRewriter {
  private final Planner planner;
  private final QueryBlock block;
  private final List<BoundExpr> keys;

  /** The columns that have one value in each group. */
  private final Set<ColumnRef> determined = new HashSet<>();

  private final Set<Relation> determinedRows = new HashSet<>();

  GroupRewriter(Planner planner, QueryBlock block) {
    this.planner = planner;
    this.block = block;
    keys = requireNonNull(block.groupKeys());
  }

  static boolean hasAggregate(BoundExpr expr) {
    return expr.contains(AggregateCall.class::isInstance);
  }

  static boolean hasAggregateOrWindow(BoundExpr expr) {
    return expr.contains(part -> part instanceof AggregateCall || part instanceof WindowCall);
  }

  QueryBlock withoutRollup() {
    findDeterminedColumns();
    return level(keys.size(), block.outputs());
  }

  /** A block for each level of ROLLUP. Adds sort keys that put each total after its groups. */
  List<QueryBlock> rollUp(List<RowOperators.SortKey> order) {
    if (block.outputs().stream().anyMatch(expr -> expr.contains(WindowCall.class::isInstance))) {
      throw SqlException.unsupported("window functions with ROLLUP");
    }
    List<BoundExpr> outputs = new ArrayList<>(block.outputs());
    for (BoundExpr key : keys) {
      for (BoundExpr expr :
          List.of(planner.functions.call(planner.context, "GROUPING", List.of(key)), key)) {
        order.add(new RowOperators.SortKey(outputs.size(), expr.type(), false));
        outputs.add(expr);
      }
    }
    return IntStream.rangeClosed(0, keys.size()).mapToObj(count -> level(count, outputs)).toList();
  }

  /** Groups by the first keys only. The others are NULL. */
  private QueryBlock level(int keyCount, List<BoundExpr> outputs) {
    Map<BoundExpr, BoundExpr> values = new HashMap<>();
    List<BoundExpr> compared = new ArrayList<>();
    for (BoundExpr key : keys) {
      planner.charged(key);
      if (compared.size() == keyCount) {
        values.putIfAbsent(key, new Constant(key.type(), null));
        continue;
      }
      // H2 computes a row's keys just before its aggregates, so each key is computed only once.
      MutableValue latest = new MutableValue(key.type());
      values.putIfAbsent(key, Aggregates.nthValue(latest, 1));
      compared.add(planner.casts.key(planner.casts.rounded(latest.setBy(planner.context, key))));
    }
    List<BoundExpr> conditions = new ArrayList<>();
    Stream.ofNullable(block.having()).forEach(test -> conditions.add(rewrite(test, values)));
    if (keyCount == 0 && !keys.isEmpty()) {
      Expr.Aggregate count = new Expr.Aggregate("COUNT", false, List.of(), List.of(), "");
      conditions.add(new Aggregates(planner.context).of(count, List.of(), List.of()));
    }
    BoundExpr having = conditions.isEmpty() ? null : Logic.all(planner.context, conditions);
    List<BoundExpr> rewritten = outputs.stream().map(expr -> rewrite(expr, values)).toList();
    return new QueryBlock(block.from(), block.where(), compared, having, rewritten);
  }

  private BoundExpr rewrite(BoundExpr whole, Map<BoundExpr, BoundExpr> keyValues) {
    return planner.charged(whole).replace(expr -> replacement(expr, keyValues));
  }

  private @Nullable BoundExpr replacement(BoundExpr expr, Map<BoundExpr, BoundExpr> keyValues) {
    if (expr instanceof AggregateCall
        || (keyValues.containsKey(expr) && !(expr instanceof Constant))) {
      return keyValues.getOrDefault(expr, expr);
    }
    if (FunctionCall.nameOf(expr).equals("GROUPING")
        && keyValues.keySet().containsAll(expr.arguments())) {
      return Constant.of(
          expr.arguments().stream()
              .mapToLong(key -> keyValues.get(key) instanceof Constant ? 1 : 0)
              .reduce(0, (bits, bit) -> 2 * bits + bit));
    }
    if (expr instanceof ColumnRef column) {
      requireDetermined(column);
      return Aggregates.nthValue(column, 1);
    }
    return FunctionCall.nameOf(expr).equals("ANY_VALUE") && !hasAggregateOrWindow(expr)
        ? Aggregates.nthValue(expr, 1)
        : null;
  }

  private void requireDetermined(ColumnRef column) {
    if (!isDetermined(column) && planner.context.session().demandsFullGroupBy()) {

      throw new SqlException(
          keys.isEmpty()
              ? ErrorCode.MIX_OF_GROUP_FUNC_AND_FIELDS
              : ErrorCode.WRONG_FIELD_WITH_GROUP,
          "The nonaggregated column {} is not in the GROUP BY clause and does not depend on it;"
              + " this is incompatible with sql_mode=only_full_group_by",
          column.relation().alias() + "." + column.name());
    }
  }

  /** A primary key determines its row, and equality with a determined value determines a column. */
  private void findDeterminedColumns() {
    keys.stream().filter(ColumnRef.class::isInstance).forEach(key -> determine((ColumnRef) key));
    QueryBlock.FromTree from = block.from();
    for (int known = -1; from != null && known < determined.size(); ) {
      known = determined.size();
      for (Relation relation : from.relations()) {
        for (BoundExpr condition : relation.conditions()) {
          planner.context.tick();
          if (FunctionCall.nameOf(condition).equals("=")) {
            follow(relation, condition.arguments().get(0), condition.arguments().get(1));
            follow(relation, condition.arguments().get(1), condition.arguments().get(0));
          }
        }
      }
    }
  }

  private void follow(Relation relation, BoundExpr side, BoundExpr other) {
    if (side instanceof ColumnRef column
        && column.relation().equals(relation)
        && !FunctionCall.isVolatile(other)
        && ColumnRef.in(other).stream().allMatch(this::isDetermined)) {
      determine(column);
    }
  }

  private void determine(ColumnRef column) {
    determined.add(column);
    if (column.isPrimaryKey()) {
      determinedRows.add(column.relation());
    }
  }

  private boolean isDetermined(ColumnRef column) {
    return determined.contains(column) || determinedRows.contains(column.relation());
  }
}
