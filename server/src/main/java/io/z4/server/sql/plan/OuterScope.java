package io.z4.server.sql.plan;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.syntax.Expr;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * What a query can see outside itself.
 *
 * @param columns the columns of the queries around it
 * @param tables for each common table expression, by its name in lower case, what plans a use of it
 * @param role what EXPLAIN calls a SELECT here
 */
record OuterScope(
    NameResolver columns, Map<String, Function<OuterScope, QueryPlan>> tables, String role) {
  static final OuterScope NONE = new OuterScope(name -> null, Map.of(), "PRIMARY");

  /** Finds columns by name. */
  @FunctionalInterface
  interface NameResolver {
    @Nullable BoundExpr find(Expr.Name name);
  }

  OuterScope withRole(String otherRole) {
    return new OuterScope(columns, tables, otherRole);
  }

  OuterScope with(String name, Function<OuterScope, QueryPlan> table) {
    Map<String, Function<OuterScope, QueryPlan>> more = new HashMap<>(tables);
    more.put(name.toLowerCase(Locale.ROOT), table);
    return new OuterScope(columns, more, role);
  }
}
