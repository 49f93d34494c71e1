package io.z4.server.sql.value;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParseException;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import java.io.IOException;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/** Reads and writes {@link Json} values as text, in MySQL's layout. */
public final class JsonText {
  private static final JsonFactory PARSERS =
      JsonFactory.builder()
          .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
          .streamReadConstraints(
              StreamReadConstraints.builder()
                  .maxNameLength(Integer.MAX_VALUE)
                  .maxStringLength(Integer.MAX_VALUE)
                  .build())
          .build();

  private JsonText() {}

  /**
   * Returns null for text that is not JSON.
   *
   * @param heap is told of the bytes that the value takes, as it grows
   */
  public static @Nullable Object parse(String text, LongConsumer heap) {
    heap.accept(text.length());
    try (JsonParser in = PARSERS.createParser(text)) {
      in.nextToken();
      Object value = read(in, 1, heap);
      return in.nextToken() == null ? value : null;
    } catch (IOException e) {
      return null;
    }
  }

  public static String format(Object value) {
    return write(value, null, new StringBuilder()).toString();
  }

  /** An upper bound on the length of a value's text, computed without writing the text. */
  public static long maxLength(Object value, boolean pretty) {
    return maxLength(value, pretty ? 2 : 0, 1);
  }

  /** Formats a value with a line for each member and element. */
  public static String pretty(Object value) {
    return write(value, "\n", new StringBuilder()).toString();
  }

  private static long maxLength(Object value, int indent, int depth) {
    long length = 4 + 2L * indent * depth;
    if (value instanceof String text) {
      for (int i = 0; i < text.length(); i++) {
        length += needsEscape(text.charAt(i)) ? 6 : 1;
      }
      return length;
    }
    if (value instanceof Map<?, ?> object) {
      for (Object name : object.keySet()) {
        length += maxLength(name, 0, 0);
      }
    }
    for (Object child : Json.children(value)) {
      length += maxLength(child, indent, depth + 1);
    }
    return length + (value instanceof BigDecimal ? 100 : 32);
  }

  private static boolean needsEscape(char character) {
    return character < ' ' || character == '"' || character == '\\';
  }

  private static Object read(JsonParser in, int depth, LongConsumer heap) throws IOException {
    if (depth > Json.MAX_DEPTH) {
      throw Json.tooDeep();
    }
    heap.accept(Values.JSON_NODE_BYTES);
    JsonToken token = in.currentToken();
    if (token == JsonToken.START_ARRAY) {
      List<Object> array = new ArrayList<>();
      while (in.nextToken() != JsonToken.END_ARRAY) {
        array.add(read(in, depth + 1, heap));
      }
      return array;
    }
    if (token == JsonToken.START_OBJECT) {
      Map<String, Object> object = Json.newObject();
      for (String name = in.nextFieldName(); name != null; name = in.nextFieldName()) {
        in.nextToken();
        object.put(name, read(in, depth + 1, heap));
      }
      return object;
    }
    if (token == null) {
      throw new JsonParseException(in, "no value");
    }
    if (token.isNumeric()) {
      return number(in);
    }
    return token.isBoolean()
        ? (Object) in.getBooleanValue()
        : token == JsonToken.VALUE_NULL ? Json.NULL : in.getText();
  }

  private static Object number(JsonParser in) throws IOException {
    if (in.currentToken() == JsonToken.VALUE_NUMBER_INT) {
      BigInteger whole = in.getBigIntegerValue();
      if (whole.bitLength() < 64) {
        return whole.longValue();
      }
      if (whole.bitLength() == 64 && whole.signum() > 0) {
        return new BigDecimal(whole);
      }
    }
    if (Double.isInfinite(in.getDoubleValue())) {
      throw new JsonParseException(in, "the number is too large");
    }
    return in.getDoubleValue();
  }

  /** {@code newLine} is a line break with the present indent, or null for a single line. */
  private static StringBuilder write(Object value, @Nullable String newLine, StringBuilder out) {
    if (value instanceof String text) {
      quote(text, out);
    } else if (value instanceof Double real) {
      String text = Numbers.format(real);
      out.append(text).append(text.contains(".") || text.contains("e") ? "" : ".0");
    } else if (value instanceof BigDecimal decimal) {
      out.append(decimal.toPlainString());
    } else if (value instanceof Map || value instanceof List) {
      writeChildren(value, newLine, out);
    } else {
      out.append(value.equals(Json.NULL) ? "null" : value);
    }
    return out;
  }

  private static void writeChildren(Object value, @Nullable String newLine, StringBuilder out) {
    Map<String, Object> object = Json.asObject(value);
    Iterator<String> names = object == null ? null : object.keySet().iterator();
    String inner = newLine == null ? null : newLine + "  ";
    boolean first = true;
    out.append(names == null ? '[' : '{');
    for (Object child : Json.children(value)) {
      out.append(first ? "" : ",").append(inner != null ? inner : first ? "" : " ");
      if (names != null) {
        quote(names.next(), out);
        out.append(": ");
      }
      write(child, inner, out);
      first = false;
    }
    out.append(first || newLine == null ? "" : newLine).append(names == null ? ']' : '}');
  }

  private static void quote(String text, StringBuilder out) {
    out.append('"');
    int plainFrom = 0;
    for (int i = 0; i < text.length(); i++) {
      char character = text.charAt(i);
      if (needsEscape(character)) {
        int named = "\"\\\b\f\n\r\t".indexOf(character);
        out.append(text, plainFrom, i).append('\\');
        out.append(
            named >= 0
                ? "\"\\bfnrt".substring(named, named + 1)
                : "u" + HexFormat.of().toHexDigits(character));
        plainFrom = i + 1;
      }
    }
    out.append(text, plainFrom, text.length()).append('"');
  }
}
