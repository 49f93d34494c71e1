package io.z4.server.sql.syntax;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** A statement as it was written. */
public sealed interface Statement {
  /** A query. {@code hintedMillis} is its own time limit, or 0. */
  record Read(Query query, long hintedMillis) implements Statement {}

  /** Asks how a query would run. */
  record Explain(Query query) implements Statement {}

  /**
   * A SHOW or a DESCRIBE.
   *
   * @param topic its words, such as {@code CREATE TABLE}
   * @param full whether FULL or, for variables, GLOBAL was given
   * @param like a pattern for the first column
   */
  record ShowQuery(
      String topic,
      boolean full,
      @Nullable String database,
      @Nullable String table,
      @Nullable String like,
      @Nullable Expr where)
      implements Statement {}

  /** A SET. */
  record Assign(List<Assignment> assignments) implements Statement {}

  /** One variable's new value, which is null for DEFAULT. */
  record Assignment(Expr.Variable variable, @Nullable Expr value) {}

  /** Chooses the default database. */
  record Use(String database) implements Statement {}

  /** Stops a connection, or only its statement. */
  record Kill(boolean queryOnly, Expr connectionId) implements Statement {}

  /** Evaluates expressions and drops the result. */
  record Do(Query query) implements Statement {}

  /** Begins or ends a transaction, which changes nothing but the session's status. */
  record Transaction(boolean begins) implements Statement {}

  /** A statement that has no effect on snapshots: a savepoint, a read lock or a lone comment. */
  record Ignored() implements Statement {}
}
