package io.z4.server.sql.wire;

import io.z4.protocol.mysql.AnswerWriter;
import io.z4.protocol.mysql.ClientCharset;
import io.z4.protocol.mysql.Field;
import io.z4.protocol.mysql.Payload;
import io.z4.protocol.mysql.RowEncoder;
import io.z4.protocol.mysql.ServerStatus;
import io.z4.server.sql.limit.CommandTimer;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.plan.ResultColumn;
import io.z4.server.sql.session.Results;
import io.z4.server.sql.session.SqlSession;
import io.z4.server.sql.value.JsonText;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Writes the results of a command as text rows, or as the binary rows of a prepared statement. */
final class ResultWriter implements Results {
  private final SqlSession session;
  private final AnswerWriter answer;
  private final MemoryAccount memory;
  private final CommandTimer timer;
  private final boolean binary;
  private @Nullable Consumer<Payload> cursor;
  private ClientCharset charset = ClientCharset.UTF8MB4;

  /** Empty between results. */
  private List<ResultColumn> columns = List.of();

  private List<Field> fields = List.of();

  ResultWriter(
      SqlSession session,
      AnswerWriter answer,
      MemoryAccount memory,
      CommandTimer timer,
      boolean binary) {
    this.session = session;
    this.answer = answer;
    this.memory = memory;
    this.timer = timer;
    this.binary = binary;
  }

  /** Makes the answer open a cursor: the rows go to {@code cursor} and are not sent yet. */
  void keepRowsFor(Consumer<Payload> cursor) {
    this.cursor = cursor;
  }

  @Override
  public void columns(List<ResultColumn> columns) {
    this.columns = columns;
    charset = session.variables().resultCharset();
    fields = ResultFields.of(columns, charset);
    if (cursor == null) {
      answer.startRows(fields, charset, session.status());
    }
  }

  @Override
  public void row(@Nullable Object[] values) {
    long mark = memory.usedBytes();
    Object[] cells = new Object[values.length];
    for (int i = 0; i < cells.length; i++) {
      Object value = values[i];
      cells[i] = value == null ? null : cell(value, columns.get(i).type());
    }
    if (cursor != null) {
      cursor.accept(RowEncoder.binary(fields, cells));
    } else {
      answer.send(binary ? RowEncoder.binary(fields, cells) : RowEncoder.text(cells));
    }
    // If the command was stopped meanwhile, the row may be unsent, and must stay charged.
    timer.check();
    memory.releaseTo(mark);
  }

  @Override
  public void end(boolean moreStatements) {
    ServerStatus status =
        moreStatements ? session.status().with(ServerStatus.MORE_RESULTS) : session.status();
    if (columns.isEmpty()) {
      answer.ok(status);
    } else if (cursor == null) {
      answer.end(status);
    } else {
      answer.cursorOpened(fields, charset, status);
    }
    columns = List.of();
  }

  private Object cell(Object value, SqlType type) {
    SqlKind kind = type.kind();
    if (binary && kind.isTemporal()) {
      return kind == SqlKind.TIME
          ? Duration.of((Long) value, ChronoUnit.MICROS)
          : SqlTimes.dateTime((Long) value);
    }
    if (binary && kind.isNumber() && kind != SqlKind.DECIMAL) {
      return value;
    }
    memory.charge(kind == SqlKind.JSON ? 2 * JsonText.maxLength(value, false) : 0);
    String text = Values.format(value, type);
    memory.charge(kind == SqlKind.BINARY ? text.length() : Values.utf8Length(text));
    return kind == SqlKind.BINARY ? Values.bytesOf(text) : charset.encode(text);
  }
}
