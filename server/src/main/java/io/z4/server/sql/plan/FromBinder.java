package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.FunctionCall;
import io.z4.server.sql.function.Comparisons;
import io.z4.server.sql.h2.ColumnRef;
import io.z4.server.sql.h2.QueryBlock;
import io.z4.server.sql.h2.Relation;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.syntax.Query;
import io.z4.server.sql.table.Catalog;
import io.z4.server.sql.table.ColumnDefinition;
import io.z4.server.sql.table.RowSource;
import io.z4.server.sql.table.TableDefinition;
import io.z4.server.sql.value.SqlException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Stream;

/** Resolves the FROM clause of one SELECT. */
final class FromBinder {
  private static final int COLUMN_BYTES = 200;

  record Bound(QueryBlock.FromTree tables, FromScope scope) {}

  private final Planner planner;
  private final OuterScope enclosing;
  private final Set<String> aliases = new HashSet<>();

  FromBinder(Planner planner, OuterScope enclosing) {
    this.planner = planner;
    this.enclosing = enclosing;
  }

  /** The conditions that an expression joins with AND. */
  static List<BoundExpr> conjuncts(BoundExpr condition) {
    return FunctionCall.nameOf(condition).equals("AND")
        ? condition.arguments().stream().flatMap(part -> conjuncts(part).stream()).toList()
        : List.of(condition);
  }

  Bound bind(Query.From from) {
    if (from instanceof Query.JoinClause join) {
      return planner.descend(() -> join(join));
    }
    if (from instanceof Query.DerivedTable derived) {
      OuterScope inside = derived.name().isEmpty() ? enclosing : enclosing.withRole("DERIVED");
      return derived(derived.name(), renamed(derived, planner.plan(derived.query(), inside)));
    }
    Query.TableName name = (Query.TableName) from;
    Function<OuterScope, QueryPlan> common =
        name.database() == null
            ? enclosing.tables().get(name.name().toLowerCase(Locale.ROOT))
            : null;
    return common == null ? stored(name) : derived(name.alias(), common.apply(enclosing));
  }

  /** A query's plan with the column names that it has as a table. */
  static QueryPlan renamed(Query.DerivedTable table, QueryPlan plan) {
    if (!table.columns().isEmpty() && table.columns().size() != plan.columns().size()) {
      throw new SqlException(
          ErrorCode.VIEW_WRONG_LIST,
          "The SELECT list and the column names of {} have different column counts",
          table.name());
    }
    List<ResultColumn> columns = new ArrayList<>();
    Set<String> names = new HashSet<>();
    for (ResultColumn column : plan.columns()) {
      String name = table.columns().isEmpty() ? column.name() : table.columns().get(columns.size());
      if (!names.add(name.toLowerCase(Locale.ROOT)) && !table.name().isEmpty()) {
        throw new SqlException(ErrorCode.DUP_FIELDNAME, "Duplicate column name {}", name);
      }
      columns.add(new ResultColumn(name, column.type(), column.stored()));
    }
    return new QueryPlan(columns, plan.rows());
  }

  private Bound stored(Query.TableName name) {
    String current = planner.context.session().database();
    TableDefinition table =
        Catalog.table(Objects.requireNonNullElse(name.database(), current), name.name());
    List<ResultColumn> columns = new ArrayList<>();
    for (ColumnDefinition column : table.columns()) {
      var stored = new ResultColumn.Stored(table, name.alias(), column, column.nullable());
      columns.add(new ResultColumn(column.name(), column.type(), stored));
    }
    return single(
        table.database(), new Relation(name.alias(), planner.catalog.open(table), table), columns);
  }

  private Bound derived(String alias, QueryPlan plan) {
    RowSource rows = filter -> plan.open().map(RowSource.TableRow::of);
    return single("", new Relation(alias, rows, null), plan.columns());
  }

  private Bound single(String database, Relation relation, List<ResultColumn> columns) {
    if (!aliases.add(relation.alias().toLowerCase(Locale.ROOT))) {
      throw new SqlException(
          ErrorCode.NONUNIQ_TABLE, "Not unique table/alias: {}", relation.alias());
    }
    if (aliases.size() > SqlLimits.MAX_JOINED_TABLES) {
      throw new SqlException(
          ErrorCode.TOO_MANY_TABLES,
          "Too many tables; a join can use " + SqlLimits.MAX_JOINED_TABLES);
    }
    planner.context.memory().charge((long) COLUMN_BYTES * columns.size());
    List<FromScope.Column> entries = new ArrayList<>();
    for (ResultColumn column : columns) {
      ColumnRef ref = new ColumnRef(relation, entries.size(), column.name(), column.type());
      entries.add(new FromScope.Column(database, relation.alias(), column, ref, false));
    }
    return new Bound(relation, new FromScope(entries));
  }

  private Bound join(Query.JoinClause join) {
    Bound left = bind(join.left());
    Bound right = bind(join.right());
    boolean outer = join.type() != Query.JoinType.INNER;
    boolean swapped = join.type() == Query.JoinType.RIGHT;
    Bound first = swapped ? right : left;
    Bound second = swapped ? left : right;
    FromScope secondScope = outer ? second.scope.optional() : second.scope;
    List<BoundExpr> conditions = new ArrayList<>();
    List<String> shared = sharedNames(join, first.scope, second.scope);
    // The shared columns come first, and then the first side's. Else the order is as written.
    FromScope scope =
        swapped && shared.isEmpty()
            ? merge(secondScope, first.scope, shared, conditions)
            : merge(first.scope, secondScope, shared, conditions);
    Expr on = join.on();
    if (on != null) {
      ExprBinder binder = new ExprBinder(planner, enclosing, "on clause", scope.names("on clause"));
      conditions.addAll(conjuncts(binder.condition(on)));
    }
    QueryBlock.JoinedTables tables =
        new QueryBlock.JoinedTables(first.tables, second.tables, outer, conditions);
    (outer ? second.tables : tables)
        .relations()
        .forEach(relation -> relation.addConditions(conditions));
    return new Bound(tables, scope);
  }

  /** The columns that USING or NATURAL joins on, in the order of the first side's columns. */
  private List<String> sharedNames(Query.JoinClause join, FromScope first, FromScope second) {
    Set<String> wanted = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
    wanted.addAll(
        join.natural()
            ? second.all(List.of()).stream().map(entry -> entry.column().name()).toList()
            : join.using());
    for (String name : join.using()) {
      column(first, name);
    }
    return first.all(List.of()).stream()
        .map(entry -> entry.column().name())
        .filter(wanted::contains)
        .toList();
  }

  /** Each pair of shared columns becomes one, and these come first. */
  private FromScope merge(
      FromScope first, FromScope second, List<String> shared, List<BoundExpr> conditions) {
    List<FromScope.Column> entries = new ArrayList<>();
    Set<FromScope.Column> merged = Collections.newSetFromMap(new IdentityHashMap<>());
    for (String name : shared) {
      FromScope.Column kept = column(first, name);
      FromScope.Column other = column(second, name);
      conditions.add(Comparisons.compare(planner.context, "=", kept.expr(), other.expr()));
      entries.add(new FromScope.Column("", "", kept.column(), kept.expr(), false));
      merged.addAll(List.of(kept, other));
    }
    Stream.concat(first.entries().stream(), second.entries().stream())
        .forEach(entry -> entries.add(merged.contains(entry) ? entry.needingTable() : entry));
    return new FromScope(entries);
  }

  private FromScope.Column column(FromScope scope, String name) {
    planner.context.tick();
    FromScope.Column entry = scope.find(new Expr.Name(List.of(), name), "from clause");
    if (entry == null) {
      throw FromScope.unknown(name, "from clause");
    }
    return entry;
  }
}
