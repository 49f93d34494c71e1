package io.z4.server.cli.output;

import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.EnumValueDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.MapEntry;
import com.google.protobuf.Message;
import com.google.protobuf.ProtocolMessageEnum;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.z4.server.json.MessageJson;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Shows messages as JSON: the proto's field names, bytes in base64, and empty fields left out. */
public final class CommandJson {
  private CommandJson() {}

  public static JsonObject of(Message message) {
    JsonObject json = new JsonObject();
    message
        .getAllFields()
        .forEach((field, value) -> json.put(field.getName(), field(field, value)));
    return json;
  }

  /** With the top level's zeros and empty lists too, which scripts would otherwise miss. */
  public static JsonObject whole(Message message) {
    JsonObject json = new JsonObject();
    for (FieldDescriptor field : message.getDescriptorForType().getFields()) {
      if (!field.hasPresence() || message.hasField(field)) {
        json.put(field.getName(), field(field, message.getField(field)));
      }
    }
    return json;
  }

  /** {@code TASK_STATE_READY} is {@code ready}. */
  public static String word(ProtocolMessageEnum constant) {
    return constant.toString().equals("UNRECOGNIZED")
        ? "unspecified"
        : MessageJson.word(constant.getValueDescriptor());
  }

  private static Object field(FieldDescriptor field, Object value) {
    if (field.isMapField()) {
      Map<String, Object> entries = new TreeMap<>();
      for (Object item : (List<?>) value) {
        MapEntry<?, ?> entry = (MapEntry<?, ?>) item;
        entries.put(entry.getKey().toString(), single(entry.getValue()));
      }
      return new JsonObject(entries);
    }
    return value instanceof List<?> items
        ? new JsonArray(items.stream().map(CommandJson::single).toList())
        : single(value);
  }

  private static Object single(Object value) {
    if (value instanceof Message message) {
      return of(message);
    } else if (value instanceof ByteString bytes) {
      return Base64.getEncoder().encodeToString(bytes.toByteArray());
    }
    return value instanceof EnumValueDescriptor constant ? MessageJson.word(constant) : value;
  }
}
