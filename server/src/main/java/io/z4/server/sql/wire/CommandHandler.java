package io.z4.server.sql.wire;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.util.Objects.requireNonNull;

import io.z4.protocol.mysql.AnswerWriter;
import io.z4.protocol.mysql.ClientCharset;
import io.z4.protocol.mysql.CommandCode;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.protocol.mysql.Handshake;
import io.z4.protocol.mysql.Login;
import io.z4.protocol.mysql.MalformedPacketException;
import io.z4.protocol.mysql.PacketWriter;
import io.z4.protocol.mysql.Payload;
import io.z4.protocol.mysql.PayloadReader;
import io.z4.protocol.mysql.WrongPasswordException;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.plan.ResultColumn;
import io.z4.server.sql.session.Interpreter;
import io.z4.server.sql.session.SqlEngine;
import io.z4.server.sql.session.SqlSession;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.Values;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Answers the commands of one connection, one at a time, on worker threads. */
final class CommandHandler implements AutoCloseable {
  private final SqlEngine engine;
  private final SqlSession session;
  private final Handshake handshake;
  private final MemoryAccount memory;
  private final PreparedStatements prepared;
  private @Nullable Login login;
  private boolean inHandshake = true;
  private boolean severalStatements;
  private boolean over;

  /** {@code memory} is for the present message and its answer. */
  CommandHandler(SqlEngine engine, SqlSession session, Handshake handshake, MemoryAccount memory) {
    this.engine = engine;
    this.session = session;
    this.handshake = handshake;
    this.memory = memory;
    prepared = new PreparedStatements(session, memory);
  }

  static SqlException malformed(MalformedPacketException cause) {
    return new SqlException(
        ErrorCode.MALFORMED_PACKET, "Malformed communication packet: " + cause.getMessage());
  }

  static SqlException badHandshake(MalformedPacketException cause) {
    return new SqlException(ErrorCode.HANDSHAKE_ERROR, "Bad handshake: " + cause.getMessage());
  }

  static SqlException denied(WrongPasswordException cause) {
    return new SqlException(
        ErrorCode.ACCESS_DENIED_ERROR,
        cause.getMessage() + "; the password is a token of the cluster");
  }

  /** Decodes the rest of a message as SQL, and releases the memory of all but that text. */
  static String statement(PayloadReader in, SqlSession session, MemoryAccount memory) {
    String sql = session.variables().dialect().charset().decode(in.rest());
    memory.releaseTo(Values.heapBytes(sql));
    return sql;
  }

  boolean awaitsCommand() {
    return !inHandshake;
  }

  /** Whether the connection ends once the answer is sent. */
  boolean isOver() {
    return over;
  }

  /** Answers the login with which the client has authenticated. */
  void begin(Login first, PacketWriter out) {
    AnswerWriter answer = new AnswerWriter(out, first.capabilities());
    try {
      admit(first, answer);
    } catch (SqlException e) {
      over = true;
      fail(e, answer);
    }
  }

  /** {@code in} is null if the message was refused. */
  void answer(
      @Nullable PayloadReader in,
      @Nullable SqlException refusal,
      Interpreter interpreter,
      PacketWriter out) {
    AnswerWriter answer = new AnswerWriter(out, requireNonNull(login).capabilities());
    try {
      if (in == null) {
        over = true;
        throw requireNonNull(refusal);
      } else if (inHandshake) {
        admit(handshake.accept(in, out), answer);
      } else {
        command(in, interpreter, answer, out);
      }
    } catch (MalformedPacketException e) {
      over = true;
      fail(inHandshake ? badHandshake(e) : malformed(e), answer);
    } catch (WrongPasswordException e) {
      over = true;
      fail(denied(e), answer);
    } catch (SqlException e) {
      over |= inHandshake;
      fail(e, answer);
    }
  }

  @Override
  public void close() {
    prepared.closeAll();
  }

  private void fail(SqlException error, AnswerWriter answer) {
    answer.error(error.code(), error.getMessage(), session.variables().resultCharset());
  }

  /** {@code claimed} is null while the handshake goes on. */
  private void admit(@Nullable Login claimed, AnswerWriter answer) {
    inHandshake = true;
    if (claimed != null) {
      prepared.closeAll();
      session.logIn(claimed.user(), claimed.database(), claimed.charset());
      login = claimed;
      severalStatements = claimed.capabilities().multiStatements();
      inHandshake = false;
      answer.ok(session.status());
    }
  }

  private void command(
      PayloadReader in, Interpreter interpreter, AnswerWriter answer, PacketWriter out) {
    ResultWriter results = new ResultWriter(session, answer, memory, interpreter.timer(), false);
    Consumer<String> query = sql -> interpreter.run(sql, severalStatements, List.of(), results);
    switch (CommandCode.of(in.oneByte())) {
      case QUERY -> query.accept(statement(in, session, memory));
      case PROCESS_INFO -> query.accept("SHOW PROCESSLIST");
      case PROCESS_KILL -> query.accept("KILL " + in.fixed(4));
      case PING -> answer.ok(session.status());
      case QUIT -> over = true;
      case INIT_DB -> {
        session.use(statement(in, session, memory));
        answer.ok(session.status());
      }
      case RESET_CONNECTION -> {
        prepared.closeAll();
        session.reset();
        answer.ok(session.status());
      }
      case SET_OPTION -> {
        severalStatements = in.fixed(2) == 0;
        answer.end(session.status());
      }
      case CHANGE_USER -> admit(handshake.changeUser(requireNonNull(login), in, out), answer);
      case FIELD_LIST -> listFields(in, interpreter, answer);
      case STATISTICS -> answer.send(new Payload().bytes(statistics().getBytes(US_ASCII)));
      case STMT_PREPARE -> prepared.prepare(statement(in, session, memory), interpreter, answer);
      case STMT_EXECUTE -> prepared.execute(in, interpreter, answer);
      case STMT_FETCH -> prepared.fetch(in, answer);
      case STMT_SEND_LONG_DATA -> prepared.addLongData(in);
      case STMT_RESET -> prepared.reset(in, answer);
      case STMT_CLOSE -> prepared.close(in);
      case UNKNOWN -> throw new SqlException(ErrorCode.UNKNOWN_COM_ERROR, "Unknown command");
    }
  }

  private void listFields(PayloadReader in, Interpreter interpreter, AnswerWriter answer) {
    ClientCharset charset = session.variables().resultCharset();
    String table = session.variables().dialect().charset().decode(in.terminated());
    List<ResultColumn> columns =
        interpreter.describe("SELECT * FROM `" + table.replace("`", "``") + "`").columns();
    answer.fieldList(ResultFields.of(columns, charset), charset, session.status());
  }

  private String statistics() {
    Map<String, String> status = engine.status();
    return "Uptime: %s  Threads: %s  Questions: %s"
        .formatted(status.get("Uptime"), status.get("Threads_connected"), status.get("Questions"));
  }
}
