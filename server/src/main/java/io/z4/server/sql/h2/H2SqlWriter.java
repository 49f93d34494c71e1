package io.z4.server.sql.h2;

import static java.util.Objects.requireNonNull;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.expr.Evaluator;
import io.z4.server.sql.expr.FunctionCall;
import io.z4.server.sql.expr.MutableValue;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.function.Accumulator;
import io.z4.server.sql.function.AggregateCall;
import io.z4.server.sql.function.Aggregates;
import io.z4.server.sql.function.Logic;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Writes the statement that H2 runs for a block, and notes which columns of each table it uses. */
final class H2SqlWriter {
  /** H2 gets at most this many conditions in one clause. The rest are joined into one. */
  private static final int MAX_CONDITIONS = 64;

  private static final int GROUP_BYTES = 160;
  private static final int WINDOW_ROW_BYTES = 200;
  private static final int WINDOW_VALUE_BYTES = 120;

  private final StatementContext context;
  private final QueryBlock block;
  private final MemoryAccount held;
  private final Map<Relation, RelationRows> tables = new LinkedHashMap<>();
  private final Map<BoundExpr, String> written = new HashMap<>();

  H2SqlWriter(StatementContext context, QueryBlock block, MemoryAccount held) {
    this.context = context;
    this.block = block;
    this.held = held;
  }

  /** The tables that the statement names, once it is written. */
  List<RelationRows> tables() {
    return List.copyOf(tables.values());
  }

  /** The statement's first columns have the values of {@code inputs}. */
  String select(List<BoundExpr> inputs) {
    QueryBlock.FromTree from = block.from();
    List<Relation> relations = from == null ? List.of() : from.relations();
    for (Relation relation : relations) {
      tables.put(relation, new RelationRows(context, relation, "T" + tables.size(), held));
    }
    List<String> columns = new ArrayList<>(inputs.stream().map(this::value).toList());
    List<BoundExpr> keys = block.groupKeys();
    columns.add(keys == null ? "0" : "COUNT(*)");
    List<MutableValue> latestKeys =
        keys == null ? List.of() : keys.stream().map(key -> new MutableValue(key.type())).toList();
    if (!latestKeys.isEmpty()) {
      columns.add(
          value(meter("GROUP", List.copyOf(latestKeys), GROUP_BYTES + 40L * inputs.size(), true)));
    }
    long windows = inputs.stream().filter(WindowCall.class::isInstance).count();
    if (windows > 0) {
      List<BoundExpr> operands = new ArrayList<>();
      for (BoundExpr input : inputs) {
        operands.addAll(input instanceof WindowCall ? input.arguments() : List.of(input));
      }
      List<BoundExpr> kept = new Evaluator(context, operands).inputs();
      long rowBytes = WINDOW_ROW_BYTES + WINDOW_VALUE_BYTES * windows + 48L * kept.size();
      columns.add(aggregate(meter("WINDOW", kept, rowBytes, false)) + " OVER ()");
    }
    StringBuilder sql = new StringBuilder("SELECT ").append(String.join(", ", columns));
    sql.append(from == null ? "" : " FROM " + from(from))
        .append(" WHERE ")
        .append(conditions(block.where(), relations));
    for (int i = 0; keys != null && i < keys.size(); i++) {
      BoundExpr key = latestKeys.get(i).setBy(context, keys.get(i));
      sql.append(i == 0 ? " GROUP BY " : ", ")
          .append(call(H2Type.of(key).name(), key, false, List.of()));
    }
    BoundExpr having = block.having();
    return sql + (having == null ? "" : " HAVING " + call("BOOLEAN", having, false, List.of()));
  }

  private String from(QueryBlock.FromTree from) {
    if (from instanceof QueryBlock.JoinedTables join) {
      String right =
          join.right() instanceof QueryBlock.JoinedTables
              ? "(" + from(join.right()) + ")"
              : from(join.right());
      String left = from(join.left());
      String kind = join.outer() ? " LEFT JOIN " : " JOIN ";
      return left + kind + right + " ON " + conditions(join.on(), join.relations());
    }
    return table((Relation) from).name;
  }

  /**
   * Equalities between tables are H2's own, so that it can plan lookups. Other conditions are
   * grouped by the tables that they need. In a group, CASE keeps their order and stops at the first
   * that fails, so a payload is read only for rows that got that far.
   */
  private String conditions(List<BoundExpr> all, List<Relation> relations) {
    List<BoundExpr> conditions =
        new ArrayList<>(all.subList(0, Math.min(all.size(), MAX_CONDITIONS)));
    if (all.size() > MAX_CONDITIONS) {
      conditions.add(Logic.all(context, all.subList(MAX_CONDITIONS, all.size())));
    }
    List<String> parts = new ArrayList<>();
    Map<Set<Relation>, String> groups = new LinkedHashMap<>();
    for (BoundExpr condition : conditions) {
      String equality = joinEquality(condition);
      if (equality != null) {
        parts.add(equality);
        continue;
      }
      // H2 tests a condition once more for each table that follows the last one that it needs.
      boolean once = FunctionCall.isVolatile(condition);
      String test = call("BOOLEAN", condition, false, once ? relations : List.of());
      Set<Relation> needed = once ? Set.copyOf(relations) : relationsOf(condition);
      groups.merge(needed, " WHEN NOT " + test + " THEN FALSE", String::concat);
    }
    groups.values().forEach(group -> parts.add("CASE" + group + " ELSE TRUE END"));
    return parts.isEmpty() ? "TRUE" : String.join(" AND ", parts);
  }

  /** Writes an equality of two tables, with each side as a column. Null for other conditions. */
  private @Nullable String joinEquality(BoundExpr condition) {
    if (!FunctionCall.nameOf(condition).equals("=")) {
      return null;
    }
    List<BoundExpr> sides = condition.arguments();
    if (relationsOf(condition).size() != 2
        || !sides.stream()
            .allMatch(side -> relationsOf(side).size() == 1 && isNullWithoutRow(side))) {
      return null;
    }
    return joinColumn(sides.get(0)) + " = " + joinColumn(sides.get(1));
  }

  private String joinColumn(BoundExpr side) {
    boolean isOwnKey = side.kind() == SqlKind.TEXT && !side.type().isLoose();
    return table(relationsOf(side).iterator().next())
        .column(isOwnKey ? side : context.casts().key(side));
  }

  /** Whether it is NULL for an outer join's missing row, in which H2 makes every column NULL. */
  private static boolean isNullWithoutRow(BoundExpr expr) {
    return expr instanceof ColumnRef
        || (FunctionCall.passesNullOn(expr)
            && !FunctionCall.isVolatile(expr)
            && !expr.contains(AggregateCall.class::isInstance)
            && expr.arguments().stream().anyMatch(H2SqlWriter::isNullWithoutRow));
  }

  private static Set<Relation> relationsOf(BoundExpr expr) {
    return ColumnRef.in(expr).stream().map(ColumnRef::relation).collect(Collectors.toSet());
  }

  private String value(BoundExpr expr) {
    String sql = written.get(expr);
    if (sql == null) {
      sql = write(expr);
      context.memory().charge(2L * sql.length());
      written.put(expr, sql);
    }
    return sql;
  }

  private String write(BoundExpr expr) {
    if (expr instanceof ColumnRef column) {
      return table(column.relation()).column(column);
    }
    if (expr instanceof AggregateCall aggregate) {
      return aggregate.name().equals(Aggregates.COUNT_ROWS)
          ? Aggregates.COUNT_ROWS
          : aggregate(aggregate);
    }
    return expr instanceof WindowCall window
        ? window(window)
        : call(H2Type.of(expr).name(), expr, true, List.of());
  }

  private String window(WindowCall window) {
    AggregateCall aggregate = window.aggregate();
    // An aggregate gets each row once for each frame, so its arguments are computed beforehand.
    List<String> operands = window.operands().stream().map(this::value).toList();
    String call =
        aggregate == null
            ? window.function() + "(" + String.join(", ", operands) + ")"
            : framed(aggregate, operands);
    StringBuilder sql = new StringBuilder(call).append(" OVER (");
    for (int i = 0; i < window.partition().size(); i++) {
      sql.append(i == 0 ? "PARTITION BY " : ", ").append(value(window.partition().get(i)));
    }
    for (int i = 0; i < window.order().size(); i++) {
      sql.append(i == 0 ? " ORDER BY " : ", ")
          .append(value(window.order().get(i)))
          .append(window.descending().get(i) ? " DESC" : "");
    }
    Expr.WindowFrame frame = window.frame();
    if (frame != null) {
      sql.append(window.order().isEmpty() ? " ORDER BY " + value(Constant.of(0)) : "");
      sql.append(frame.byRows() ? " ROWS" : " RANGE");
      sql.append(" BETWEEN " + bound(frame.start(), frame) + " AND " + bound(frame.end(), frame));
    }
    return sql.append(')').toString();
  }

  private static String bound(long distance, Expr.WindowFrame frame) {
    // H2 counts rows in an int.
    long most = frame.byRows() ? Integer.MAX_VALUE / 2 : Long.MAX_VALUE;
    String amount =
        distance == Long.MIN_VALUE || distance == Long.MAX_VALUE
            ? "UNBOUNDED"
            : Long.toString(Math.min(most, Math.abs(distance)));
    return distance == 0 ? "CURRENT ROW" : amount + (distance < 0 ? " PRECEDING" : " FOLLOWING");
  }

  private String framed(AggregateCall aggregate, List<String> operands) {
    List<BoundExpr> given = new ArrayList<>();
    for (int i = 0; i < operands.size(); i++) {
      given.add(new BoundExpr.Position(i, aggregate.arguments().get(i).type()));
    }
    return aggregateCallback(aggregate, new Evaluator(context, given), false, operands);
  }

  private String aggregate(AggregateCall aggregate) {
    Evaluator evaluator = new Evaluator(context, aggregate.arguments());
    return aggregateCallback(
        aggregate, evaluator, true, evaluator.inputs().stream().map(this::value).toList());
  }

  private String aggregateCallback(
      AggregateCall aggregate, Evaluator evaluator, boolean kept, List<String> inputs) {
    CallbackSite site = new CallbackSite(context, evaluator, aggregate, held, true, kept);
    H2Type type = H2Type.of(aggregate);
    return "Z_AGGREGATE(CAST(NULL AS " + type + "), " + arguments(site, inputs.stream());
  }

  private String call(String type, BoundExpr expr, boolean kept, List<Relation> alsoNeeded) {
    Evaluator evaluator = new Evaluator(context, List.of(expr));
    Stream<String> inputs =
        Stream.concat(
            evaluator.inputs().stream().map(this::value),
            alsoNeeded.stream().map(relation -> table(relation).marker()));
    CallbackSite site = new CallbackSite(context, evaluator, expr, held, false, kept);
    return "Z_" + type + "(?1, " + arguments(site, inputs);
  }

  private static String arguments(CallbackSite site, Stream<String> inputs) {
    return SqlThread.current().register(site)
        + inputs.map(input -> ", " + input).collect(Collectors.joining())
        + ")";
  }

  /** An aggregate that only charges for what H2 keeps: once for a group, or for each row. */
  private static AggregateCall meter(
      String name, List<BoundExpr> values, long fixedBytes, boolean once) {
    return new AggregateCall(
        name,
        SqlType.INTEGER,
        values,
        memory ->
            new Accumulator() {
              private boolean charged;

              @Override
              public void add(@Nullable Object[] row) {
                memory.charge(fixedBytes + Values.rowBytes(row));
                charged = true;
              }

              @Override
              public @Nullable Object result() {
                return null;
              }

              @Override
              public boolean isFull() {
                return once && charged;
              }
            });
  }

  private RelationRows table(Relation relation) {
    return requireNonNull(tables.get(relation));
  }
}
