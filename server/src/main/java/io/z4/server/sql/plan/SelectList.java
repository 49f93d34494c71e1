package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.h2.ColumnRef;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.syntax.Query;
import io.z4.server.sql.table.Catalog;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The columns of one SELECT, and the rules by which its later clauses refer to them. */
final class SelectList {
  private final FromScope scope;
  final List<ResultColumn> columns = new ArrayList<>();
  final List<BoundExpr> exprs = new ArrayList<>();

  SelectList(List<Query.Item> items, FromScope scope, ExprBinder binder) {
    this.scope = scope;
    for (Query.Item item : items) {
      if (item.value() instanceof Expr.Star star) {
        scope.all(star.qualifier()).forEach(entry -> add(entry.column(), entry.expr()));
      } else {
        BoundExpr expr = binder.bind(item.value());
        FromScope.Column plain =
            item.value() instanceof Expr.Name name ? scope.find(name, "field list") : null;
        ResultColumn.Stored stored = plain == null ? null : plain.column().stored();
        // MySQL 8 spells the columns of information_schema as they are defined, not as typed.
        boolean ownName =
            plain != null
                && stored != null
                && !item.aliased()
                && !stored.table().database().equals(Catalog.Z4)
                && plain.expr() instanceof ColumnRef;
        String shownName = plain != null && ownName ? plain.column().name() : item.name();
        add(new ResultColumn(shownName, expr.type(), stored), expr);
      }
    }
  }

  /** The index that a whole number stands for, or -1 for any other expression. */
  static int position(Expr key, int count, String clause) {
    if (!(key instanceof Expr.Literal literal
        && literal.type().equals(SqlType.INTEGER)
        && literal.value() instanceof Long number)) {
      return -1;
    }
    if (number < 1 || number > count) {
      throw FromScope.unknown(number.toString(), clause);
    }
    return number.intValue() - 1;
  }

  /** The column of the list that has a name, or null. */
  @Nullable BoundExpr alias(Expr.Name name, String clause) {
    IntStream named =
        IntStream.range(0, exprs.size())
            .filter(i -> columns.get(i).name().equalsIgnoreCase(name.name()));
    return name.qualifier().isEmpty()
        ? FromScope.only(named.mapToObj(exprs::get).distinct().toList(), name, clause)
        : null;
  }

  /** Prefers a table's column to one of the list. The list also resolves an ambiguous name. */
  OuterScope.NameResolver columnsFirst(String clause) {
    return name -> {
      BoundExpr listed = scope.matching(name).size() == 1 ? null : alias(name, clause);
      return listed == null ? scope.names(clause).find(name) : listed;
    };
  }

  /** For HAVING: a key of the groups, or else a column of the list, or else a table's. */
  OuterScope.NameResolver aliasesFirst(List<BoundExpr> groupKeys, String clause) {
    return name -> {
      List<BoundExpr> grouped =
          scope.matching(name).stream()
              .map(FromScope.Column::expr)
              .filter(groupKeys::contains)
              .toList();
      BoundExpr found = grouped.size() == 1 ? grouped.get(0) : alias(name, clause);
      return found == null ? scope.names(clause).find(name) : found;
    };
  }

  private void add(ResultColumn column, BoundExpr expr) {
    if (exprs.size() == SqlLimits.MAX_COLUMNS) {
      throw new SqlException(
          ErrorCode.TOO_MANY_FIELDS,
          "Too many columns; a SELECT can have " + SqlLimits.MAX_COLUMNS);
    }
    columns.add(column);
    exprs.add(expr);
  }
}
