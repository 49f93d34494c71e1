package io.z4.server.http;

import com.fasterxml.jackson.core.JsonGenerator;
import com.google.protobuf.ByteString;
import io.vertx.core.buffer.Buffer;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.json.MessageJson;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.plan.ResultColumn;
import io.z4.server.sql.session.Interpreter;
import io.z4.server.sql.session.Results;
import io.z4.server.sql.value.JsonText;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * Writes the results of one request's statements as JSON, and stops them once it has all that it
 * may hold. Owned by the thread that runs them.
 */
final class SqlJson implements Results {
  static final int MAX_BYTES = 2 << 20;

  private static final int MAX_ROWS = 1000;
  private static final int MAX_VALUE_CHARACTERS = 16_384;

  private interface Writing {
    void run() throws IOException;
  }

  private final Buffer out;
  private final MemoryAccount memory;
  private final JsonGenerator json;

  /** Empty between results. */
  private List<ResultColumn> columns = List.of();

  private int rows;
  private boolean full;
  private boolean shortened;

  SqlJson(Buffer out, MemoryAccount memory) {
    this.out = out;
    this.memory = memory;
    json = MessageJson.generator(out);
  }

  /** Throws a {@link SqlException} for the first statement that fails. */
  void run(Interpreter interpreter, String sql) {
    write(
        () -> {
          json.writeStartObject();
          json.writeArrayFieldStart("results");
          try {
            interpreter.run(sql, true, List.of(), this);
          } catch (SqlException e) {
            if (!full) {
              throw e;
            }
          }
          while (!json.getOutputContext().getParent().inRoot()) {
            closeInnermost();
          }
          json.writeBooleanField("truncated", full || shortened);
          json.writeEndObject();
          json.writeRaw('\n');
          json.close();
        });
  }

  @Override
  public void columns(List<ResultColumn> columns) {
    this.columns = columns;
    write(
        () -> {
          json.writeStartObject();
          json.writeArrayFieldStart("columns");
          for (ResultColumn column : columns) {
            stopIf(out.length() > MAX_BYTES);
            json.writeStartObject();
            json.writeStringField("name", cut(column.name()));
            json.writeStringField("type", column.type().kind().name().toLowerCase(Locale.ROOT));
            json.writeEndObject();
          }
          json.writeEndArray();
          json.writeArrayFieldStart("rows");
        });
  }

  @Override
  public void row(@Nullable Object[] values) {
    stopIf(++rows > MAX_ROWS);
    write(
        () -> {
          json.writeStartArray();
          for (int i = 0; i < values.length; i++) {
            stopIf(out.length() > MAX_BYTES);
            Object value = values[i];
            json.writeString(value == null ? null : text(value, columns.get(i).type()));
          }
          json.writeEndArray();
        });
  }

  @Override
  public void end(boolean moreStatements) {
    if (!columns.isEmpty()) {
      write(this::closeInnermost);
      write(this::closeInnermost);
    }
    columns = List.of();
  }

  private String text(Object value, SqlType type) {
    memory.charge(type.kind() == SqlKind.JSON ? 2 * JsonText.maxLength(value, false) : 0);
    String text = Values.format(value, type);
    memory.close();
    if (type.kind() != SqlKind.BINARY) {
      return cut(text);
    }
    // The cut falls before a character's first byte, so that text stays text.
    int end = Math.min(text.length(), 4 * MAX_VALUE_CHARACTERS + 4);
    for (int back = 0;
        back < 3 && end < text.length() && (text.charAt(end) & 0xC0) == 0x80;
        back++) {
      end--;
    }
    ByteString bytes = ByteString.copyFrom(Values.bytesOf(text.substring(0, end)));
    return cut(
        MessageJson.isText(bytes)
            ? bytes.toStringUtf8()
            : "0x" + HexFormat.of().formatHex(bytes.toByteArray()));
  }

  private String cut(String text) {
    if (text.length() <= MAX_VALUE_CHARACTERS) {
      return text;
    }
    shortened = true;
    boolean splits = Character.isLowSurrogate(text.charAt(MAX_VALUE_CHARACTERS));
    return text.substring(0, MAX_VALUE_CHARACTERS - (splits ? 1 : 0)) + "…";
  }

  private void stopIf(boolean isFull) {
    if (isFull) {
      full = true;
      throw new SqlException(ErrorCode.QUERY_INTERRUPTED, "The answer is full");
    }
  }

  private void closeInnermost() throws IOException {
    if (json.getOutputContext().inArray()) {
      json.writeEndArray();
    } else {
      json.writeEndObject();
    }
  }

  private static void write(Writing writing) {
    try {
      writing.run();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
