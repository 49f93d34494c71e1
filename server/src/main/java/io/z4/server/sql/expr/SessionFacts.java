package io.z4.server.sql.expr;

import static java.util.Objects.requireNonNull;

import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.value.Collation;
import java.time.ZoneId;

/** The session, as its statements see it. */
public interface SessionFacts {
  long connectionId();

  /** In the form {@code user@host}. */
  String userAtHost();

  String database();

  ZoneId zone();

  /** The collation of string literals. */
  Collation collation();

  /** Throws for a system variable that does not exist. */
  Constant variable(Expr.Variable variable);

  /** Whether {@code sql_mode} has ONLY_FULL_GROUP_BY. */
  boolean demandsFullGroupBy();

  /** A system variable that holds a number. */
  default long number(String name) {
    return (Long)
        requireNonNull(variable(new Expr.Variable(Expr.VariableScope.SESSION, name)).value());
  }
}
