package io.z4.server.sql.value;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.Collection;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Formats, compares and measures values of any {@link SqlKind}. */
public final class Values {
  /** About what a member of an object takes, without the characters of its name and value. */
  static final int JSON_NODE_BYTES = 128;

  /** Measuring a value stops at this size, which is more than any statement may use. */
  private static final long MAX_COUNTED_BYTES = 1L << 30;

  private Values() {}

  /** The text of a value as a client sees it. A binary string stays as it is. */
  public static String format(Object value, SqlType type) {
    return switch (type.kind()) {
      case NULL, INTEGER, TEXT, BINARY -> value.toString();
      case UNSIGNED, DECIMAL -> rounded((BigDecimal) value, type).toPlainString();
      case DOUBLE -> Numbers.format((Double) value);
      case DATE, DATETIME, TIME -> SqlTimes.format((Long) value, type);
      case JSON -> JsonText.format(value);
    };
  }

  public static BigDecimal rounded(BigDecimal value, SqlType type) {
    return value.setScale(type.scale(), RoundingMode.HALF_UP);
  }

  /**
   * An object whose {@code equals} and {@link #compareKeys} give MySQL's equality and order: a
   * {@link Long}, {@link BigDecimal}, {@link Double} or {@link String}.
   */
  public static @Nullable Object key(@Nullable Object value, SqlType type) {
    if (value == null) {
      return null;
    }
    return switch (type.kind()) {
      case NULL, INTEGER, BINARY, DATE, DATETIME, TIME -> value;
      case UNSIGNED, DECIMAL -> ((BigDecimal) value).stripTrailingZeros();
      case DOUBLE -> (Double) value + 0.0; // Turns -0.0 into 0.0.
      case TEXT -> type.collation().key((String) value);
      case JSON -> Json.key(value);
    };
  }

  /** Compares two keys of one type. NULL comes first. */
  @SuppressWarnings("unchecked") // Each class of key is comparable with itself.
  public static int compareKeys(@Nullable Object a, @Nullable Object b) {
    return a == null || b == null
        ? Boolean.compare(a != null, b != null)
        : ((Comparable<Object>) a).compareTo(b);
  }

  /** About how much heap a value takes. */
  public static long heapBytes(@Nullable Object value) {
    return heapBytes(value, 1);
  }

  public static long rowBytes(@Nullable Object[] row) {
    long bytes = 32;
    for (Object value : row) {
      bytes += 4 + heapBytes(value);
    }
    return bytes;
  }

  public static String binary(byte[] bytes) {
    return new String(bytes, ISO_8859_1);
  }

  public static byte[] bytesOf(String binary) {
    return binary.getBytes(ISO_8859_1);
  }

  public static int utf8Length(String text) {
    int length = text.length();
    for (int i = 0; i < text.length(); i++) {
      char character = text.charAt(i);
      if (character >= 0x80) {
        length += character < 0x800 || Character.isSurrogate(character) ? 1 : 2;
      }
    }
    return length;
  }

  private static long heapBytes(@Nullable Object value, int depth) {
    if (depth > Json.MAX_DEPTH) {
      throw Json.tooDeep();
    }
    if (value instanceof String text) {
      return 44 + (long) text.length() * (isLatin1(text) ? 1 : 2);
    }
    if (!(value instanceof List || value instanceof Map)) {
      return value == null ? 0 : value instanceof BigDecimal ? 96 : 24;
    }
    long bytes = 64;
    Collection<?> names = value instanceof Map<?, ?> object ? object.keySet() : List.of();
    for (Collection<?> parts : List.of(names, Json.children(value))) {
      for (Iterator<?> each = parts.iterator(); each.hasNext() && bytes < MAX_COUNTED_BYTES; ) {
        bytes += 20 + heapBytes(each.next(), depth + 1);
      }
    }
    return bytes;
  }

  /** Whether Java stores the string with one byte for each character. */
  private static boolean isLatin1(String text) {
    int bits = 0;
    for (int i = 0; i < text.length(); i++) {
      bits |= text.charAt(i);
    }
    return bits <= 0xFF;
  }
}
