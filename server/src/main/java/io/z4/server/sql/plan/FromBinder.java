package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.function.Comparisons;
import io.z4.server.sql.h2.Block;
import io.z4.server.sql.h2.ColumnRef;
import io.z4.server.sql.h2.Relation;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.syntax.Query;
import io.z4.server.sql.table.Catalog;
import io.z4.server.sql.table.Source;
import io.z4.server.sql.table.TableDefinition;
import io.z4.server.sql.term.FunctionCall;
import io.z4.server.sql.term.Term;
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
import java.util.stream.Stream;

/** Resolves the FROM clause of one SELECT. */
final class FromBinder {
  private static final int COLUMN_BYTES = 200;

  record Bound(Block.Tables tables, Scope scope) {}

  private final Planner planner;
  private final Surroundings around;
  private final Set<String> aliases = new HashSet<>();

  FromBinder(Planner planner, Surroundings around) {
    this.planner = planner;
    this.around = around;
  }

  /** The conditions that a term joins with AND. */
  static List<Term> conjuncts(Term condition) {
    return FunctionCall.nameOf(condition).equals("AND")
        ? condition.arguments().stream().flatMap(part -> conjuncts(part).stream()).toList()
        : List.of(condition);
  }

  Bound bind(Query.From from) {
    if (from instanceof Query.Join join) {
      return planner.deeper(() -> join(join));
    }
    if (from instanceof Query.Named derived) {
      Surroundings inside = derived.name().isEmpty() ? around : around.as("DERIVED");
      return derived(derived.name(), renamed(derived, planner.plan(derived.query(), inside)));
    }
    Query.TableName name = (Query.TableName) from;
    Surroundings.CommonTable common =
        name.database() == null ? around.tables().get(name.name().toLowerCase(Locale.ROOT)) : null;
    return common == null ? stored(name) : derived(name.alias(), common.plan(around));
  }

  /** A query's plan with the column names that it has as a table. */
  static Plan renamed(Query.Named table, Plan plan) {
    if (!table.columns().isEmpty() && table.columns().size() != plan.columns().size()) {
      throw new SqlException(
          ErrorCode.VIEW_WRONG_LIST,
          "The SELECT list and the column names of "
              + SqlException.quote(table.name())
              + " have different column counts");
    }
    List<ResultColumn> columns = new ArrayList<>();
    Set<String> names = new HashSet<>();
    for (ResultColumn column : plan.columns()) {
      String name = table.columns().isEmpty() ? column.name() : table.columns().get(columns.size());
      if (!names.add(name.toLowerCase(Locale.ROOT)) && !table.name().isEmpty()) {
        throw new SqlException(
            ErrorCode.DUP_FIELDNAME, "Duplicate column name " + SqlException.quote(name));
      }
      columns.add(new ResultColumn(name, column.type(), column.stored()));
    }
    return new Plan(columns, plan.rows());
  }

  private Bound stored(Query.TableName name) {
    TableDefinition table =
        Catalog.table(
            Objects.requireNonNullElse(name.database(), planner.context.caller().database()),
            name.name());
    List<ResultColumn> columns =
        table.columns().stream()
            .map(
                column ->
                    new ResultColumn(
                        column.name(),
                        column.type(),
                        new ResultColumn.Stored(table, name.alias(), column, column.nullable())))
            .toList();
    return single(
        table.database(), new Relation(name.alias(), planner.catalog.open(table), table), columns);
  }

  private Bound derived(String alias, Plan plan) {
    return single(
        "", new Relation(alias, filter -> plan.open().map(Source.Row::of), null), plan.columns());
  }

  private Bound single(String database, Relation relation, List<ResultColumn> columns) {
    if (!aliases.add(relation.alias().toLowerCase(Locale.ROOT))) {
      throw new SqlException(
          ErrorCode.NONUNIQ_TABLE,
          "Not unique table/alias: " + SqlException.quote(relation.alias()));
    }
    if (aliases.size() > SqlLimits.MAX_JOINED_TABLES) {
      throw new SqlException(
          ErrorCode.TOO_MANY_TABLES,
          "Too many tables; a join can use " + SqlLimits.MAX_JOINED_TABLES);
    }
    planner.context.memory().charge((long) COLUMN_BYTES * columns.size());
    List<Scope.Entry> entries = new ArrayList<>();
    for (ResultColumn column : columns) {
      entries.add(
          new Scope.Entry(
              database,
              relation.alias(),
              column,
              new ColumnRef(relation, entries.size(), column.name(), column.type()),
              false));
    }
    return new Bound(new Block.Single(relation), new Scope(entries));
  }

  private Bound join(Query.Join join) {
    Bound left = bind(join.left());
    Bound right = bind(join.right());
    boolean outer = join.type() != Query.JoinType.INNER;
    boolean swapped = join.type() == Query.JoinType.RIGHT;
    Bound first = swapped ? right : left;
    Bound second = swapped ? left : right;
    List<Scope.Entry> firstColumns = first.scope.entries();
    List<Scope.Entry> secondColumns =
        second.scope.entries().stream().map(entry -> outer ? entry.optional() : entry).toList();
    List<Term> conditions = new ArrayList<>();
    List<String> shared = sharedNames(join, first.scope, second.scope);
    Scope scope =
        shared.isEmpty()
            ? new Scope(
                Stream.concat(
                        (swapped ? secondColumns : firstColumns).stream(),
                        (swapped ? firstColumns : secondColumns).stream())
                    .toList())
            : merge(new Scope(firstColumns), new Scope(secondColumns), shared, conditions);
    Expr on = join.on();
    if (on != null) {
      conditions.addAll(
          conjuncts(
              new ExprBinder(planner, around, "on clause", scope.names("on clause"))
                  .condition(on)));
    }
    Block.Join tables = new Block.Join(first.tables, second.tables, outer, conditions);
    (outer ? second.tables : tables)
        .relations()
        .forEach(relation -> relation.addConditions(conditions));
    return new Bound(tables, scope);
  }

  /** The columns that USING or NATURAL joins on, in the order of the first side's columns. */
  private List<String> sharedNames(Query.Join join, Scope first, Scope second) {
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
  private Scope merge(Scope first, Scope second, List<String> shared, List<Term> conditions) {
    List<Scope.Entry> entries = new ArrayList<>();
    Set<Scope.Entry> merged = Collections.newSetFromMap(new IdentityHashMap<>());
    for (String name : shared) {
      Scope.Entry kept = column(first, name);
      Scope.Entry other = column(second, name);
      conditions.add(Comparisons.compare(planner.context, "=", kept.term(), other.term()));
      entries.add(new Scope.Entry("", "", kept.column(), kept.term(), false));
      merged.addAll(List.of(kept, other));
    }
    Stream.concat(first.entries().stream(), second.entries().stream())
        .forEach(entry -> entries.add(merged.contains(entry) ? entry.needingTable() : entry));
    return new Scope(entries);
  }

  private Scope.Entry column(Scope scope, String name) {
    planner.context.tick();
    Scope.Entry entry = scope.find(new Expr.Name(List.of(), name), "from clause");
    if (entry == null) {
      throw Scope.unknown(name, "from clause");
    }
    return entry;
  }
}
