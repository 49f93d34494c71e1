package io.z4.server.sql.session;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.Warnings;
import io.z4.server.sql.limit.CommandTimer;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.plan.QueryPlan;
import io.z4.server.sql.plan.ResultColumn;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.syntax.ScriptParser;
import io.z4.server.sql.syntax.Statement;
import io.z4.server.sql.value.SqlException;
import java.util.Collections;
import java.util.List;
import java.util.function.BiFunction;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs the statements of one command, on its worker thread. Each method throws a {@link
 * SqlException} for the first statement that fails.
 */
public record Interpreter(SqlSession session, CommandTimer timer) {
  private static final Logger LOG = LoggerFactory.getLogger(Interpreter.class);
  private static final int MAX_PARAMETERS = 0xFFFF;

  /** What a client learns of a prepared statement. One without a result has no columns. */
  public record Description(int parameters, List<ResultColumn> columns) {}

  /** Runs a text, which may hold several statements only if {@code several}. */
  public void run(String sql, boolean several, List<Expr.Literal> parameters, Results results) {
    withScript(
        sql,
        (script, memory) -> {
          boolean more = true;
          while (more) {
            Warnings previous = session.replaceWarnings(new Warnings());
            Statement statement = script.next(session.variables().dialect(), several);
            more = script.hasNext();
            session.engine.statements.incrementAndGet();
            try (StatementRun execution =
                new StatementRun(session, timer, memory, previous, parameters)) {
              execution.run(statement, results);
            }
            memory.close();
            results.end(more);
          }
          return true;
        });
  }

  /** Checks one statement with question marks in it, and reads no rows. */
  public Description describe(String sql) {
    return withScript(
        sql,
        (script, memory) -> {
          Statement statement = script.next(session.variables().dialect(), false);
          if (script.parameters() > MAX_PARAMETERS) {
            throw new SqlException(
                ErrorCode.PS_MANY_PARAM, "Prepared statement contains too many placeholders");
          }
          Warnings previous = session.replaceWarnings(new Warnings());
          List<Expr.Literal> nulls = Collections.nCopies(script.parameters(), Expr.Literal.NULL);
          try (StatementRun execution = new StatementRun(session, timer, memory, previous, nulls)) {
            QueryPlan plan = execution.plan(statement);
            return new Description(script.parameters(), plan == null ? List.of() : plan.columns());
          } finally {
            session.replaceWarnings(previous);
          }
        });
  }

  private <T> T withScript(String sql, BiFunction<ScriptParser, MemoryAccount, T> work) {
    session.setStatementText(sql);
    SqlException failure;
    try (MemoryAccount memory = session.engine.memory.newAccount()) {
      ScriptParser script = new ScriptParser(sql, memory);
      if (!script.hasNext() && sql.replace(';', ' ').isBlank()) {
        throw new SqlException(ErrorCode.EMPTY_QUERY, "Query was empty");
      }
      return work.apply(script, memory);
    } catch (SqlException e) {
      failure = e;
    } catch (StackOverflowError e) {
      failure =
          new SqlException(
              ErrorCode.STACK_OVERRUN_NEED_MORE,
              "Thread stack overrun; simplify the statement or its regular expression");
    } catch (RuntimeException e) {
      LOG.warn("A SQL statement failed unexpectedly", e);
      failure =
          new SqlException(
              ErrorCode.UNKNOWN_ERROR,
              "z4 could not run this statement; the peer's log has the cause");
    }
    session.warnings().failed(failure);
    throw failure;
  }
}
