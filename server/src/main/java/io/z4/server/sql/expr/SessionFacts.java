package io.z4.server.sql.expr;

import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.value.Collation;
import java.time.ZoneId;
import java.util.function.Function;

/**
 * The session, as one of its statements sees it.
 *
 * @param userAtHost in the form {@code user@host}
 * @param collation the collation of string literals
 * @param demandsFullGroupBy whether {@code sql_mode} has ONLY_FULL_GROUP_BY
 * @param variables throws for a system variable that does not exist
 */
public record SessionFacts(
    long connectionId,
    String userAtHost,
    String database,
    ZoneId zone,
    Collation collation,
    boolean demandsFullGroupBy,
    Function<Expr.Variable, Constant> variables) {
  /** The session's value of a system variable. */
  public Constant variable(String name) {
    return variables.apply(new Expr.Variable(Expr.VariableScope.SESSION, name));
  }
}
