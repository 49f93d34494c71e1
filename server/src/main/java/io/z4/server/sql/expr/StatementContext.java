package io.z4.server.sql.expr;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.FunctionCall.Callee;
import io.z4.server.sql.expr.FunctionCall.Computation;
import io.z4.server.sql.expr.FunctionCall.Purity;
import io.z4.server.sql.limit.CommandTimer;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.time.ZoneId;
import java.util.List;

/**
 * The session, clock, limits and warnings that all expressions of one statement share.
 *
 * @param nowMicros when the statement began, in UTC
 * @param memory for what lasts as long as the statement
 * @param scratch for intermediate values; its charges are released in reverse order
 */
public record StatementContext(
    SessionFacts session,
    long nowMicros,
    CommandTimer timer,
    MemoryAccount memory,
    MemoryAccount scratch,
    Warnings warnings) {
  public ZoneId zone() {
    return session.zone();
  }

  public Casts casts() {
    return new Casts(this);
  }

  public void warn(ErrorCode code, String message) {
    warnings.warn(code, message);
  }

  public void tick() {
    timer.tick();
  }

  /** Throws unless there is room for a short-lived copy of this size. */
  public void requireRoom(long bytes) {
    scratch.charge(bytes);
    scratch.release(bytes);
  }

  /** A call that is NULL if any argument is. */
  public BoundExpr strict(String name, SqlType type, List<BoundExpr> arguments, Computation body) {
    return FunctionCall.of(this, new Callee(name, type, true, Purity.PURE, body), arguments);
  }

  /** A call that evaluates only the arguments that it asks for. */
  public BoundExpr lazy(String name, SqlType type, List<BoundExpr> arguments, Computation body) {
    return impure(Purity.PURE, name, type, arguments, body);
  }

  /** As {@link #lazy}, for a call that must wait for the statement to run. */
  public BoundExpr impure(
      Purity purity, String name, SqlType type, List<BoundExpr> arguments, Computation body) {
    return FunctionCall.of(this, new Callee(name, type, false, purity, body), arguments);
  }

  /** Warns that a text is not, or not only, a value of a type. */
  public void warnOfTruncation(String type, String text) {
    warn(
        ErrorCode.TRUNCATED_WRONG_VALUE,
        "Truncated incorrect " + type + " value: " + SqlException.quote(text));
  }
}
