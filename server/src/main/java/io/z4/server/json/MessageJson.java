package io.z4.server.json;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.EnumValueDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.MapEntry;
import com.google.protobuf.Message;
import com.google.protobuf.Timestamp;
import io.vertx.core.buffer.Buffer;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.util.List;
import java.util.Locale;

/** Writes a message as JSON, zeros and empty lists included; docs/console.md has the rules. */
public final class MessageJson {
  /** Ends the name of a field whose bytes are not given as text. */
  public static final String BASE64 = "_base64";

  private MessageJson() {}

  public static Buffer write(Message message) {
    Buffer buffer = Buffer.buffer(message.getSerializedSize() / 3 * 4 + 1024);
    try (JsonGenerator json = generator(buffer)) {
      fields(message, json);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return buffer.appendString("\n");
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
      return new JsonFactory().createGenerator(out);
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

  /** Whether it is UTF-8 with no control characters but tabs and line ends. */
  public static boolean isText(ByteString bytes) {
    for (ByteString.ByteIterator each = bytes.iterator(); each.hasNext(); ) {
      byte next = each.nextByte();
      if (next >= 0 && next < ' ' && next != '\t' && next != '\n' && next != '\r') {
        return false;
      }
    }
    return bytes.isValidUtf8();
  }

  private static void fields(Message message, JsonGenerator json) throws IOException {
    json.writeStartObject();
    for (FieldDescriptor field : message.getDescriptorForType().getFields()) {
      if (!field.hasPresence() || message.hasField(field)) {
        field(field, message.getField(field), json);
      }
    }
    json.writeEndObject();
  }

  private static void field(FieldDescriptor field, Object value, JsonGenerator json)
      throws IOException {
    String name = field.getName();
    if (field.isMapField()) {
      json.writeObjectFieldStart(name);
      for (Object item : (List<?>) value) {
        MapEntry<?, ?> entry = (MapEntry<?, ?>) item;
        json.writeStringField(entry.getKey().toString(), entry.getValue().toString());
      }
      json.writeEndObject();
    } else if (value instanceof List<?> items) {
      json.writeArrayFieldStart(name);
      for (Object item : items) {
        value(item, json);
      }
      json.writeEndArray();
    } else if (!(value instanceof ByteString bytes)) {
      json.writeFieldName(name);
      value(value, json);
    } else if (isText(bytes)) {
      json.writeStringField(name, bytes.toStringUtf8());
    } else {
      json.writeFieldName(name + BASE64);
      json.writeBinary(bytes.newInput(), bytes.size());
    }
  }

  private static void value(Object value, JsonGenerator json) throws IOException {
    if (value instanceof Timestamp time) {
      json.writeString(Instant.ofEpochSecond(time.getSeconds(), time.getNanos()).toString());
    } else if (value instanceof Message message) {
      fields(message, json);
    } else if (value instanceof EnumValueDescriptor constant) {
      json.writeString(word(constant));
    } else {
      json.writeObject(value);
    }
  }
}
