package io.z4.server.sql.plan;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.h2.ColumnRef;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.syntax.Query;
import io.z4.server.sql.table.Catalog;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The columns of one SELECT, and the rules by which its later clauses refer to them. */
final class SelectList {
  private final Scope scope;
  private final List<ResultColumn> columns = new ArrayList<>();
  private final List<Term> terms = new ArrayList<>();

  SelectList(List<Query.Item> items, Scope scope, ExprBinder binder) {
    this.scope = scope;
    for (Query.Item item : items) {
      if (item.value() instanceof Expr.Star star) {
        scope.all(star.qualifier()).forEach(entry -> add(entry.column(), entry.term()));
      } else {
        Term term = binder.bind(item.value());
        Scope.Entry plain =
            item.value() instanceof Expr.Name name ? scope.find(name, "field list") : null;
        ResultColumn.Stored stored = plain == null ? null : plain.column().stored();
        // MySQL 8 spells the columns of information_schema as they are defined, not as typed.
        boolean ownName =
            plain != null
                && stored != null
                && !item.aliased()
                && !stored.table().database().equals(Catalog.Z4)
                && plain.term() instanceof ColumnRef;
        add(
            new ResultColumn(
                plain != null && ownName ? plain.column().name() : item.name(),
                term.type(),
                stored),
            term);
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
      throw Scope.unknown(number.toString(), clause);
    }
    return number.intValue() - 1;
  }

  List<ResultColumn> columns() {
    return columns;
  }

  List<Term> terms() {
    return terms;
  }

  /** The column of the list that has a name, or null. */
  @Nullable Term alias(Expr.Name name, String clause) {
    List<Term> found =
        IntStream.range(0, terms.size())
            .filter(
                i ->
                    name.qualifier().isEmpty()
                        && columns.get(i).name().equalsIgnoreCase(name.name()))
            .mapToObj(terms::get)
            .distinct()
            .toList();
    if (found.size() > 1) {
      throw Scope.ambiguous(name.text(), clause);
    }
    return found.isEmpty() ? null : found.get(0);
  }

  /** Prefers a table's column to one of the list. The list also resolves an ambiguous name. */
  Surroundings.Names columnsFirst(String clause) {
    return name -> {
      Term listed = scope.matching(name).size() == 1 ? null : alias(name, clause);
      return listed == null ? scope.names(clause).find(name) : listed;
    };
  }

  /** For HAVING: a key of the groups, or else a column of the list, or else a table's. */
  Surroundings.Names aliasesFirst(List<Term> groupKeys, String clause) {
    return name -> {
      List<Term> grouped =
          scope.matching(name).stream().map(Scope.Entry::term).filter(groupKeys::contains).toList();
      Term found = grouped.size() == 1 ? grouped.get(0) : alias(name, clause);
      return found == null ? scope.names(clause).find(name) : found;
    };
  }

  private void add(ResultColumn column, Term term) {
    if (terms.size() == SqlLimits.MAX_COLUMNS) {
      throw new SqlException(
          ErrorCode.TOO_MANY_FIELDS,
          "Too many columns; a SELECT can have " + SqlLimits.MAX_COLUMNS);
    }
    columns.add(column);
    terms.add(term);
  }
}
