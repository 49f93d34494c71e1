package io.z4.server.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.EnumValueDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import com.google.protobuf.Timestamp;
import com.google.protobuf.UnsafeByteOperations;
import io.netty.handler.codec.http.QueryStringDecoder;
import io.vertx.core.json.JsonObject;
import io.z4.server.json.MessageJson;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Reads one request's JSON into its message; docs/console.md has the rules. What is wrong causes a
 * {@link HttpError} that names the field.
 */
final class RequestJson {
  /** This is the gRPC port's limit too, since each value costs far more heap than bytes. */
  private static final int MAX_VALUES = 250_000;

  private final JsonFactory factory;
  private final byte[] body;
  private final JsonParser parser;
  private int values;

  private RequestJson(JsonFactory factory, byte[] body, JsonParser parser) {
    this.factory = factory;
    this.body = body;
    this.parser = parser;
  }

  /** An empty body is an empty object. */
  static Message read(byte[] body, Message.Builder message) {
    if (!UnsafeByteOperations.unsafeWrap(body).isValidUtf8()) {
      throw HttpError.invalid("the body is not UTF-8; send a binary payload as payload_base64");
    }
    // Only the parser that keeps a table of names reads bytes, and the table goes with its factory.
    JsonFactory strict =
        JsonFactory.builder()
            .disable(JsonFactory.Feature.CHARSET_DETECTION)
            .disable(JsonFactory.Feature.INTERN_FIELD_NAMES)
            .build()
            .enable(JsonParser.Feature.STRICT_DUPLICATE_DETECTION);
    try (JsonParser parser = strict.createParser(body)) {
      if (parser.nextToken() != null) {
        new RequestJson(strict, body, parser).fields(message, "");
      }
      if (parser.nextToken() != null) {
        throw HttpError.invalid("the body goes on after its JSON object");
      }
      return message.build();
    } catch (JsonProcessingException e) {
      throw HttpError.invalid(
          "the body is not JSON: " + HttpError.shortened(String.valueOf(e.getOriginalMessage())));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Turns a URL's query into JSON. In the query, {@code a.b=c} sets a field of a field. */
  static String ofQuery(String query) {
    Map<String, List<String>> parameters;
    try {
      parameters = new QueryStringDecoder(query, UTF_8, false, 64, true).parameters();
    } catch (IllegalArgumentException e) {
      throw HttpError.invalid("the URL has a bad percent escape");
    }
    JsonObject json = new JsonObject();
    parameters.forEach(
        (name, given) -> {
          // The third step is a key of metadata, which may have dots of its own.
          String[] path = name.split("\\.", 3);
          Object parent = json;
          for (int i = 0; i < path.length - 1 && parent instanceof JsonObject outer; i++) {
            parent = outer.getMap().computeIfAbsent(path[i], first -> new JsonObject());
          }
          if (given.size() > 1
              || !(parent instanceof JsonObject inner)
              || inner.getMap().put(path[path.length - 1], given.get(0)) != null) {
            throw HttpError.invalid("the URL gives " + HttpError.shortened(name) + " twice");
          }
        });
    return json.encode();
  }

  private Message.Builder fields(Message.Builder message, String path) throws IOException {
    expect(JsonToken.START_OBJECT, path.isEmpty() ? "the body" : path, "a JSON object");
    while (parser.nextToken() == JsonToken.FIELD_NAME) {
      String name = parser.currentName();
      String place = (path.isEmpty() ? "" : path + ".") + HttpError.shortened(name);
      FieldDescriptor field = field(message.getDescriptorForType(), name, place);
      if (next() == JsonToken.VALUE_NULL) {
        continue;
      }
      checkUnset(message, field, place);
      if (field.isMapField()) {
        entries(message, field, place);
      } else if (field.isRepeated()) {
        expect(JsonToken.START_ARRAY, place, "a list");
        for (int index = 0; next() != JsonToken.END_ARRAY; index++) {
          message.addRepeatedField(field, value(message, field, place + "[" + index + "]"));
        }
      } else {
        message.setField(field, value(message, field, place));
      }
    }
    return message;
  }

  private static FieldDescriptor field(Descriptor type, String name, String place) {
    for (FieldDescriptor field : type.getFields()) {
      boolean isBytes = field.getType() == FieldDescriptor.Type.BYTES;
      if (name.equals(field.getName())
          || (isBytes && name.equals(field.getName() + MessageJson.BASE64))) {
        return field;
      }
    }
    String known = type.getFields().stream().map(FieldDescriptor::getName).collect(joining(", "));
    throw HttpError.invalid(
        "there is no field " + place + (known.isEmpty() ? "" : "; the fields are " + known));
  }

  private static void checkUnset(Message.Builder message, FieldDescriptor field, String place) {
    FieldDescriptor rival =
        field.getContainingOneof() == null
            ? field
            : message.getOneofFieldDescriptor(field.getContainingOneof());
    if (rival != null && !rival.isRepeated() && message.hasField(rival)) {
      throw HttpError.invalid(place + " cannot stand beside another form of " + rival.getName());
    }
  }

  private void entries(Message.Builder message, FieldDescriptor field, String place)
      throws IOException {
    expect(JsonToken.START_OBJECT, place, "a JSON object");
    List<FieldDescriptor> parts = field.getMessageType().getFields();
    while (parser.nextToken() == JsonToken.FIELD_NAME) {
      String key = whole(parser.currentName(), place);
      next();
      String value = scalar(place + "." + HttpError.shortened(key), "text");
      message.addRepeatedField(
          field,
          message
              .newBuilderForField(field)
              .setField(parts.get(0), key)
              .setField(parts.get(1), value)
              .build());
    }
  }

  private Object value(Message.Builder parent, FieldDescriptor field, String place)
      throws IOException {
    boolean isTime =
        field.getType() == FieldDescriptor.Type.MESSAGE
            && field.getMessageType().equals(Timestamp.getDescriptor());
    return switch (field.getJavaType()) {
      case MESSAGE ->
          isTime
              ? convert(place, "a time such as 2030-01-31T09:00:00Z", RequestJson::time)
              : fields(parent.newBuilderForField(field), place).build();
      case BYTE_STRING -> bytes(place);
      case STRING -> scalar(place, "text");
      case INT -> convert(place, "a whole number of 32 bits", Integer::valueOf);
      case LONG -> convert(place, "a whole number of 64 bits", Long::valueOf);
      case DOUBLE -> convert(place, "a number", Double::valueOf);
      case FLOAT -> convert(place, "a number", Float::valueOf);
      case BOOLEAN -> convert(place, "true or false", Map.of("true", true, "false", false)::get);
      case ENUM -> constant(field.getEnumType().getValues(), place);
    };
  }

  private Object bytes(String place) throws IOException {
    boolean isBase64 = parser.currentName().endsWith(MessageJson.BASE64);
    if (!isBase64 && parser.currentToken().isStructStart()) {
      int start = (int) parser.currentTokenLocation().getByteOffset();
      int end = (int) parser.skipChildren().currentLocation().getByteOffset();
      return ByteString.copyFrom(body, start, end - start);
    }
    ByteBuffer text = longString(place);
    if (text == null) {
      text = ByteBuffer.wrap(scalar(place, isBase64 ? "base64" : "text").getBytes(UTF_8));
    }
    try {
      return UnsafeByteOperations.unsafeWrap(
          isBase64 ? Base64.getDecoder().decode(text.slice()) : text);
    } catch (IllegalArgumentException e) {
      throw isNot(
          "base64", place, new String(text.array(), text.arrayOffset(), text.limit(), UTF_8));
    }
  }

  private Object constant(List<EnumValueDescriptor> constants, String place) throws IOException {
    return convert(
        place,
        "one of " + constants.stream().map(MessageJson::word).collect(joining(", ")),
        word ->
            constants.stream()
                .filter(constant -> MessageJson.word(constant).equals(word))
                .findAny()
                .orElse(null));
  }

  private static Timestamp time(String text) {
    Instant time = OffsetDateTime.parse(text).toInstant();
    return Timestamp.newBuilder()
        .setSeconds(time.getEpochSecond())
        .setNanos(time.getNano())
        .build();
  }

  private interface Conversion {
    /** Returns null, or throws, for text that is none of its values. */
    @Nullable Object apply(String text);
  }

  private Object convert(String place, String wanted, Conversion conversion) throws IOException {
    String given = scalar(place, wanted);
    Object value;
    try {
      value = conversion.apply(given);
    } catch (IllegalArgumentException | DateTimeException e) {
      value = null;
    }
    if (value == null) {
      throw isNot(wanted, place, given);
    }
    return value;
  }

  private static HttpError isNot(String wanted, String place, String given) {
    return HttpError.invalid(
        place + " is \"" + HttpError.shortened(given) + "\", and must be " + wanted);
  }

  private String scalar(String place, String wanted) throws IOException {
    JsonToken token = parser.currentToken();
    if (!token.isScalarValue() || token == JsonToken.VALUE_NULL) {
      throw HttpError.invalid(place + " must be " + wanted);
    }
    ByteBuffer text = longString(place);
    return text == null
        ? whole(parser.getText(), place)
        : new String(text.array(), text.arrayOffset(), text.limit(), UTF_8);
  }

  /** Returns the current value in UTF-8 if it is a long string, and else null. */
  private @Nullable ByteBuffer longString(String place) throws IOException {
    if (parser.currentToken() != JsonToken.VALUE_STRING) {
      return null;
    }
    int start = (int) parser.currentTokenLocation().getByteOffset() + 1;
    return LongJsonString.read(factory, body, start, piece -> whole(piece, place));
  }

  /** JSON can escape half a character, which UTF-8 would turn into a question mark. */
  private static String whole(String text, String place) {
    if (text.codePoints().anyMatch(point -> Character.getType(point) == Character.SURROGATE)) {
      throw HttpError.invalid(place + " has half of a surrogate pair");
    }
    return text;
  }

  private void expect(JsonToken token, String place, String wanted) {
    if (parser.currentToken() != token) {
      throw HttpError.invalid(place + " must be " + wanted);
    }
  }

  private JsonToken next() throws IOException {
    if (++values > MAX_VALUES) {
      throw HttpError.invalid(
          "the request has over " + MAX_VALUES + " fields and metadata entries");
    }
    return parser.nextToken();
  }
}
