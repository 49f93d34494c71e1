package io.z4.server.sql.value;

import io.z4.protocol.mysql.ErrorCode;
import java.math.BigDecimal;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * JSON values, which never change once built. One is a {@link String}, {@link Long}, {@link
 * BigDecimal}, {@link Double}, {@link Boolean}, {@link #NULL}, a {@link List} of values, or a map
 * from {@link #newObject}.
 */
public final class Json {
  public static final int MAX_DEPTH = 100;

  /** JSON's null, which is not SQL's. */
  public static final Object NULL = new Object();

  private Json() {}

  /** Keeps its keys in MySQL's order: the shorter in UTF-8 first, then by their bytes. */
  public static SortedMap<String, Object> newObject() {
    return new TreeMap<>(Json::compareKeys);
  }

  @SuppressWarnings("unchecked") // See the class's comment.
  public static @Nullable Map<String, Object> asObject(Object value) {
    return value instanceof Map ? (Map<String, Object>) value : null;
  }

  /** The elements of an array. Anything else counts as an array of itself. */
  public static List<?> elements(Object value) {
    return value instanceof List<?> array ? array : List.of(value);
  }

  /** The elements of an array or the values of an object. */
  public static Collection<?> children(Object value) {
    return value instanceof List<?> array
        ? array
        : value instanceof Map<?, ?> object ? object.values() : List.of();
  }

  public static String typeName(Object value) {
    if (value instanceof BigDecimal decimal) {
      return decimal.scale() == 0 && decimal.precision() >= 19 ? "UNSIGNED INTEGER" : "DECIMAL";
    }
    if (value instanceof Number) {
      return value instanceof Long ? "INTEGER" : "DOUBLE";
    }
    return List.of("NULL", "", "STRING", "OBJECT", "ARRAY", "BOOLEAN").get(rank(value));
  }

  public static boolean equal(Object a, Object b) {
    return a instanceof String ? a.equals(b) : key(a).equals(key(b));
  }

  /** A string whose natural order and equality are those of the value in MySQL. */
  public static String key(Object value) {
    StringBuilder key = new StringBuilder();
    appendKey(value, key);
    return key.toString();
  }

  public static SqlException tooDeep() {
    return new SqlException(
        ErrorCode.JSON_DOCUMENT_TOO_DEEP,
        "The JSON document exceeds the maximum depth of " + MAX_DEPTH);
  }

  /** Values of different JSON types are sorted by the rank of their type. */
  private static int rank(Object value) {
    if (value instanceof String) {
      return 2;
    }
    if (value instanceof Number) {
      return 1;
    }
    return value instanceof Map ? 3 : value instanceof List ? 4 : value instanceof Boolean ? 5 : 0;
  }

  private static void appendKey(Object value, StringBuilder key) {
    key.append((char) ('a' + rank(value)));
    if (value instanceof String text) {
      key.append(Collation.EXACT.key(text).replace("\0", "\0\1")).append("\0\0");
    } else if (value instanceof Number) {
      appendNumberKey(Numbers.decimal(value).stripTrailingZeros(), key);
    } else if (value instanceof Boolean) {
      key.append(value);
    } else {
      if (value instanceof Map<?, ?> object) {
        object.keySet().forEach(name -> appendKey(name, key));
        key.append('\0');
      }
      children(value).forEach(child -> appendKey(child, key));
      key.append('\0');
    }
  }

  /** Appends sign, magnitude and digits. For a negative number the last two are inverted. */
  private static void appendNumberKey(BigDecimal number, StringBuilder key) {
    int sign = number.signum();
    key.append((char) ('1' + sign))
        .append((char) (0x1000 + sign * (number.precision() - number.scale())));
    String digits = number.unscaledValue().abs().toString();
    digits.chars().forEach(digit -> key.append((char) (sign < 0 ? '9' + '0' - digit : digit)));
    key.append(sign < 0 ? '~' : '\0');
  }

  private static int compareKeys(String a, String b) {
    int byLength = Integer.compare(Values.utf8Length(a), Values.utf8Length(b));
    return byLength != 0 ? byLength : Collation.EXACT.key(a).compareTo(Collation.EXACT.key(b));
  }
}
