package io.z4.server.sql.plan;

import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.term.Term;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a query can see outside itself.
 *
 * @param columns the columns of the queries around it
 * @param tables common table expressions, by their names in lower case
 * @param role what EXPLAIN calls a SELECT here
 */
record Surroundings(Names columns, Map<String, CommonTable> tables, String role) {
  static final Surroundings NONE = new Surroundings(name -> null, Map.of(), "PRIMARY");

  /** Finds columns by name. */
  @FunctionalInterface
  interface Names {
    @Nullable Term find(Expr.Name name);
  }

  /** Plans a common table expression for one use of it. */
  @FunctionalInterface
  interface CommonTable {
    Plan plan(Surroundings use);
  }

  Surroundings as(String otherRole) {
    return new Surroundings(columns, tables, otherRole);
  }

  Surroundings with(String name, CommonTable table) {
    Map<String, CommonTable> more = new HashMap<>(tables);
    more.put(name.toLowerCase(Locale.ROOT), table);
    return new Surroundings(columns, more, role);
  }
}
