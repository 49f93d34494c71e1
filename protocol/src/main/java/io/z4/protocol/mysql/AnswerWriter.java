package io.z4.protocol.mysql;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Collections;
import java.util.List;

/** Writes the answer to one command, with or without EOF packets, as the client chose. */
public final class AnswerWriter {
  private static final int OK = 0x00;
  private static final int EOF = 0xFE;
  private static final int ERROR = 0xFF;

  /** The longest error message that fits the buffer of MySQL's C client. */
  private static final int MAX_MESSAGE_CHARACTERS = 511;

  private final PacketWriter out;
  private final boolean marksWithEof;

  public AnswerWriter(PacketWriter out, Capabilities capabilities) {
    this.out = out;
    marksWithEof = !capabilities.has(Capabilities.DEPRECATE_EOF);
  }

  /** An error that is sent in place of the greeting. At that stage errors have no SQL state. */
  public static Payload refusal(ErrorCode code, String message) {
    return new Payload().oneByte(ERROR).fixed(code.number(), 2).bytes(message.getBytes(UTF_8));
  }

  public void ok(ServerStatus status) {
    out.write(okPayload(OK, status));
  }

  public void error(ErrorCode code, String message, ClientCharset charset) {
    String shown = message.substring(0, Math.min(message.length(), MAX_MESSAGE_CHARACTERS));
    byte[] text = charset.encode("#" + code.sqlState() + shown);
    out.write(new Payload().oneByte(ERROR).fixed(code.number(), 2).bytes(text));
  }

  /** Sends the column definitions. Rows must follow, and then {@link #end} or an error. */
  public void startRows(List<Field> fields, ClientCharset names, ServerStatus status) {
    out.write(new Payload().number(fields.size()));
    definitions(fields, names, status);
  }

  /** Sends the whole answer to a statement that opened a cursor. The client fetches rows later. */
  public void cursorOpened(List<Field> fields, ClientCharset names, ServerStatus status) {
    out.write(new Payload().number(fields.size()));
    fields.forEach(field -> out.write(field.encode(names)));
    end(status.with(ServerStatus.CURSOR_EXISTS));
  }

  /** The answer to {@code COM_FIELD_LIST}, in which each field ends with its default: NULL. */
  public void fieldList(List<Field> fields, ClientCharset names, ServerStatus status) {
    fields.forEach(field -> out.write(field.encode(names).oneByte(0xFB)));
    end(status);
  }

  public void prepared(
      int statementId,
      int parameters,
      List<Field> fields,
      ClientCharset names,
      ServerStatus status) {
    Payload head = new Payload().oneByte(OK).fixed(statementId, 4);
    out.write(head.fixed(fields.size(), 2).fixed(parameters, 2).oneByte(0).fixed(0, 2));
    definitions(Collections.nCopies(parameters, Field.PARAMETER), names, status);
    definitions(fields, names, status);
  }

  /** A row, or the bare text of {@code COM_STATISTICS}. */
  public void send(Payload message) {
    out.write(message);
  }

  public void end(ServerStatus status) {
    out.write(marksWithEof ? eofPayload(status) : okPayload(EOF, status));
  }

  private void definitions(List<Field> fields, ClientCharset names, ServerStatus status) {
    fields.forEach(field -> out.write(field.encode(names)));
    if (marksWithEof && !fields.isEmpty()) {
      out.write(eofPayload(status));
    }
  }

  private static Payload okPayload(int header, ServerStatus status) {
    Payload noRowsChanged = new Payload().oneByte(header).number(0).number(0);
    return noRowsChanged.fixed(status.flags(), 2).fixed(status.warnings(), 2);
  }

  private static Payload eofPayload(ServerStatus status) {
    return new Payload().oneByte(EOF).fixed(status.warnings(), 2).fixed(status.flags(), 2);
  }
}
