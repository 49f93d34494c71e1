package io.z4.server.json;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.EnumValueDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.MapEntry;
import com.google.protobuf.Message;
import com.google.protobuf.ProtocolMessageEnum;
import com.google.protobuf.Timestamp;
import io.vertx.core.buffer.Buffer;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;

/** Writes a message as JSON, with the field names of its .proto. */
public final class MessageJson {
  /** Ends the name of a field whose bytes are not given as text. */
  public static final String BASE64 = "_base64";

  private static final JsonFactory FACTORY = new JsonFactory();

  private enum Style {
    /** Zeros at every depth, times as text, and bytes as text if they are; see docs/console.md. */
    HTTP,
    /** No zeros in nested messages, times as objects, bytes in base64, and sorted map keys. */
    COMMAND_LINE
  }

  /** A longer text is written without a copy of the whole. */
  private static final int MAX_COPIED_BYTES = 64 << 10;

  private final JsonGenerator json;
  private final Style style;

  private MessageJson(JsonGenerator json, Style style) {
    this.json = json;
    this.style = style;
  }

  /** Returns a line in the style of the HTTP port. */
  public static Buffer write(Message message) {
    Buffer buffer = Buffer.buffer(message.getSerializedSize() / 3 * 4 + 1024);
    try (JsonGenerator json = generator(buffer)) {
      new MessageJson(json, Style.HTTP).message(message, true);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return buffer.appendString("\n");
  }

  /** {@code withZeros} adds the top level's zeros and empty lists, which a script may look for. */
  public static String forCommandLine(Message message, boolean withZeros) {
    StringWriter text = new StringWriter();
    try (JsonGenerator json = FACTORY.createGenerator(text)) {
      new MessageJson(json, Style.COMMAND_LINE).message(message, withZeros);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return text.toString();
  }

  public static JsonGenerator generator(Buffer buffer) {
    OutputStream out =
        new OutputStream() {
          @Override
          public void write(int oneByte) {
            buffer.appendByte((byte) oneByte);
          }

          @Override
          public void write(byte[] bytes, int offset, int length) {
            buffer.appendBytes(bytes, offset, length);
          }
        };
    try {
      return FACTORY.createGenerator(out);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** {@code HOLDUP_NO_CONSUMERS} is {@code no_consumers}. */
  public static String word(EnumValueDescriptor constant) {
    int prefix = constant.getType().getValues().get(0).getName().lastIndexOf('_') + 1;
    // A newer leader may send a constant that this peer has no name for.
    return constant.getIndex() < 0
        ? "unspecified"
        : constant.getName().substring(prefix).toLowerCase(Locale.ROOT);
  }

  public static String word(ProtocolMessageEnum constant) {
    return constant.toString().equals("UNRECOGNIZED")
        ? "unspecified"
        : word(constant.getValueDescriptor());
  }

  /** Whether the bytes are UTF-8 with no control characters but tabs and line ends. */
  public static boolean isText(ByteString bytes) {
    for (ByteString.ByteIterator each = bytes.iterator(); each.hasNext(); ) {
      byte next = each.nextByte();
      if (next >= 0 && next < ' ' && next != '\t' && next != '\n' && next != '\r') {
        return false;
      }
    }
    return bytes.isValidUtf8();
  }

  private void message(Message message, boolean withZeros) throws IOException {
    json.writeStartObject();
    for (FieldDescriptor field :
        withZeros ? message.getDescriptorForType().getFields() : message.getAllFields().keySet()) {
      if (!field.hasPresence() || message.hasField(field)) {
        field(field, message.getField(field));
      }
    }
    json.writeEndObject();
  }

  private void field(FieldDescriptor field, Object value) throws IOException {
    String name = field.getName();
    if (style == Style.HTTP && value instanceof ByteString bytes) {
      if (isText(bytes)) {
        json.writeFieldName(name);
        if (bytes.size() <= MAX_COPIED_BYTES) {
          json.writeString(bytes.toStringUtf8());
        } else {
          json.writeString(new InputStreamReader(bytes.newInput(), UTF_8), -1);
        }
        return;
      }
      name += BASE64;
    }
    json.writeFieldName(name);
    if (field.isMapField()) {
      map((List<?>) value);
    } else {
      value(value);
    }
  }

  private void map(List<?> entries) throws IOException {
    List<MapEntry<?, ?>> ordered = new ArrayList<>();
    entries.forEach(entry -> ordered.add((MapEntry<?, ?>) entry));
    if (style == Style.COMMAND_LINE) {
      ordered.sort(Comparator.comparing(entry -> entry.getKey().toString()));
    }
    json.writeStartObject();
    for (MapEntry<?, ?> entry : ordered) {
      json.writeStringField(entry.getKey().toString(), entry.getValue().toString());
    }
    json.writeEndObject();
  }

  private void value(Object value) throws IOException {
    if (value instanceof List<?> items) {
      json.writeStartArray();
      for (Object item : items) {
        value(item);
      }
      json.writeEndArray();
    } else if (style == Style.HTTP && value instanceof Timestamp time) {
      json.writeString(Instant.ofEpochSecond(time.getSeconds(), time.getNanos()).toString());
    } else if (value instanceof Message message) {
      message(message, style == Style.HTTP);
    } else if (value instanceof ByteString bytes) {
      json.writeBinary(bytes.newInput(), bytes.size());
    } else if (value instanceof EnumValueDescriptor constant) {
      json.writeString(word(constant));
    } else {
      json.writeObject(value);
    }
  }
}
