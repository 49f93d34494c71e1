package io.z4.server.sql.h2;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.table.TableDefinition;
import io.z4.server.sql.value.SqlType;
import java.util.LinkedHashSet;
import java.util.Set;

/** A column of a relation's current row. It is NULL where an outer join found no row. */
public record ColumnRef(Relation relation, int index, String name, SqlType type)
    implements BoundExpr.Input {
  /** The columns that an expression uses. */
  public static Set<ColumnRef> in(BoundExpr expr) {
    Set<ColumnRef> found = new LinkedHashSet<>();
    collect(expr, found);
    return found;
  }

  public boolean isPrimaryKey() {
    TableDefinition table = relation.definition();
    return table != null && table.isPrimaryKey(table.columns().get(index));
  }

  private static void collect(BoundExpr expr, Set<ColumnRef> found) {
    if (expr instanceof ColumnRef column) {
      found.add(column);
    }
    expr.arguments().forEach(argument -> collect(argument, found));
  }
}
