package io.z4.server.sql.h2;

import io.z4.server.sql.table.TableDefinition;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.SqlType;
import java.util.LinkedHashSet;
import java.util.Set;

/** A column of a relation's current row. It is NULL where an outer join found no row. */
public record ColumnRef(Relation relation, int index, String name, SqlType type)
    implements Term.Input {
  /** The columns that a term uses. */
  public static Set<ColumnRef> in(Term term) {
    Set<ColumnRef> found = new LinkedHashSet<>();
    collect(term, found);
    return found;
  }

  public boolean isPrimaryKey() {
    TableDefinition table = relation.definition();
    return table != null && table.isPrimaryKey(table.columns().get(index));
  }

  private static void collect(Term term, Set<ColumnRef> found) {
    if (term instanceof ColumnRef column) {
      found.add(column);
    }
    term.arguments().forEach(argument -> collect(argument, found));
  }
}
