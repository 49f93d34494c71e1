package io.z4.server.sql.wire;

import io.z4.protocol.mysql.AnswerWriter;
import io.z4.protocol.mysql.ClientCharset;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.protocol.mysql.Field;
import io.z4.protocol.mysql.Parameters;
import io.z4.protocol.mysql.Payload;
import io.z4.protocol.mysql.PayloadReader;
import io.z4.protocol.mysql.ServerStatus;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.session.Interpreter;
import io.z4.server.sql.session.SqlSession;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.math.BigDecimal;
import java.time.Duration;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The prepared statements of one connection. Only their texts are kept. Each run is planned anew
 * with its parameters as constants, so these give types and key ranges just as literals do.
 */
final class PreparedStatements {
  private static final int STATEMENT_BYTES = 400;
  private static final int PARAMETER_BYTES = 100;
  private static final int ROW_BYTES = 200;
  private static final int READ_ONLY_CURSOR = 1;

  private static final class Prepared {
    final String sql;
    final int parameterCount;
    final Parameters parameters;
    final MemoryAccount memory;

    /** This account is charged for long data, and for the rows of a cursor. */
    final MemoryAccount runMemory;

    /** The protocol has no answer to long data, so the next run reports its failure. */
    @Nullable SqlException failure;

    /** The rows of an open cursor. As in MySQL, they are computed when it is opened. */
    @Nullable Queue<Payload> unfetched;

    Prepared(String sql, int parameterCount, MemoryAccount memory) {
      this.sql = sql;
      this.parameterCount = parameterCount;
      this.memory = memory;
      parameters = new Parameters(parameterCount);
      runMemory = memory.newPart();
    }

    void reset() {
      parameters.dropLongData();
      failure = null;
      unfetched = null;
      runMemory.close();
    }
  }

  private final SqlSession session;
  private final MemoryAccount commandMemory;
  private final MemoryAccount memory;
  private final Map<Integer, Prepared> statements = new HashMap<>();
  private int lastId;

  PreparedStatements(SqlSession session, MemoryAccount commandMemory) {
    this.session = session;
    this.commandMemory = commandMemory;
    memory = session.newAccount();
  }

  void prepare(String sql, Interpreter interpreter, AnswerWriter answer) {
    if (statements.size() == SqlLimits.MAX_PREPARED_STATEMENTS) {
      throw new SqlException(
          ErrorCode.MAX_PREPARED_STMT_COUNT_REACHED,
          "Can't create more than max_prepared_stmt_count statements (%s); close some"
              .formatted(SqlLimits.MAX_PREPARED_STATEMENTS));
    }
    Interpreter.Description description = interpreter.describe(sql);
    Prepared statement = new Prepared(sql, description.parameters(), memory.newPart());
    statement.memory.charge(
        STATEMENT_BYTES + Values.heapBytes(sql) + 4L * description.parameters());
    statements.put(++lastId, statement);
    ClientCharset charset = session.variables().resultCharset();
    List<Field> fields = ResultFields.of(description.columns(), charset);
    answer.prepared(lastId, description.parameters(), fields, charset, session.status());
  }

  void execute(PayloadReader in, Interpreter interpreter, AnswerWriter answer) {
    Prepared statement = find(in);
    boolean withCursor = (in.oneByte() & READ_ONLY_CURSOR) != 0;
    in.fixed(4); // The number of runs, which is always one.
    List<Expr.Literal> parameters;
    try {
      if (statement.failure != null) {
        throw statement.failure;
      }
      commandMemory.charge((long) PARAMETER_BYTES * statement.parameterCount);
      parameters = statement.parameters.read(in).stream().map(this::literal).toList();
      commandMemory.close();
    } finally {
      statement.reset();
    }
    parameters.forEach(
        parameter -> commandMemory.charge(PARAMETER_BYTES + Values.heapBytes(parameter.value())));
    ResultWriter writer =
        new ResultWriter(session, answer, commandMemory, interpreter.timer(), true);
    Queue<Payload> rows = new ArrayDeque<>();
    if (withCursor) {
      writer.keepRowsFor(
          row -> {
            statement.runMemory.charge(ROW_BYTES + 2 * row.length());
            rows.add(row);
          });
    }
    try {
      interpreter.run(statement.sql, false, parameters, writer);
    } catch (SqlException e) {
      statement.reset();
      throw e;
    }
    statement.unfetched = withCursor ? rows : null;
  }

  void fetch(PayloadReader in, AnswerWriter answer) {
    Prepared statement = find(in);
    Queue<Payload> rows = statement.unfetched;
    if (rows == null) {
      throw new SqlException(ErrorCode.STMT_HAS_NO_OPEN_CURSOR, "The statement has no open cursor");
    }
    for (long wanted = in.fixed(4); wanted > 0 && !rows.isEmpty(); wanted--) {
      answer.send(rows.remove());
    }
    int flag = rows.isEmpty() ? ServerStatus.LAST_ROW_SENT : ServerStatus.CURSOR_EXISTS;
    answer.end(session.status().with(flag));
    if (rows.isEmpty()) {
      statement.reset();
    }
  }

  void addLongData(PayloadReader in) {
    Prepared statement = statements.get((int) in.fixed(4));
    if (statement != null && statement.failure == null) {
      try {
        // Its buffer doubles, and is copied when the statement runs.
        statement.runMemory.charge(PARAMETER_BYTES + 3L * in.remaining());
        statement.parameters.addLongData(in);
      } catch (SqlException e) {
        statement.reset();
        statement.failure = e;
      }
    }
  }

  void reset(PayloadReader in, AnswerWriter answer) {
    find(in).reset();
    answer.ok(session.status());
  }

  void close(PayloadReader in) {
    Prepared statement = statements.remove((int) in.fixed(4));
    if (statement != null) {
      statement.memory.close();
    }
  }

  void closeAll() {
    statements.clear();
    memory.close();
  }

  private Prepared find(PayloadReader in) {
    int id = (int) in.fixed(4);
    Prepared statement = statements.get(id);
    if (statement == null) {
      throw new SqlException(
          ErrorCode.UNKNOWN_STMT_HANDLER, "Unknown prepared statement handler (" + id + ")");
    }
    return statement;
  }

  private Expr.Literal literal(@Nullable Object value) {
    if (value instanceof Parameters.Bytes bytes) {
      ClientCharset charset = session.variables().dialect().charset();
      return bytes.binary()
          ? new Expr.Literal(SqlType.BINARY, Values.binary(bytes.content()))
          : Expr.Literal.sent(charset.decode(bytes.content()), charset);
    }
    if (value instanceof Parameters.Invalid invalid) {
      throw new SqlException(
          ErrorCode.WRONG_VALUE, "Incorrect parameter value: {}", invalid.text());
    }
    if (value instanceof LocalDate date) {
      return new Expr.Literal(SqlType.DATE, SqlTimes.of(date));
    }
    if (value instanceof LocalDateTime time) {
      return time(SqlKind.DATETIME, SqlTimes.of(time));
    }
    if (value instanceof Duration time) {
      return time(SqlKind.TIME, SqlTimes.clampTime(TimeUnit.MICROSECONDS.convert(time)));
    }
    if (value instanceof BigDecimal decimal) {
      return new Expr.Literal(SqlType.of(SqlKind.DECIMAL, decimal.scale()), decimal);
    }
    return new Expr.Literal(
        value == null ? SqlType.NULL : value instanceof Long ? SqlType.INTEGER : SqlType.DOUBLE,
        value);
  }

  private static Expr.Literal time(SqlKind kind, long micros) {
    return new Expr.Literal(
        SqlType.of(kind, micros % SqlTimes.SECOND == 0 ? 0 : SqlType.MAX_TIME_SCALE), micros);
  }
}
