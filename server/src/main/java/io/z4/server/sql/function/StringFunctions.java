package io.z4.server.sql.function;

import io.z4.server.sql.expr.Args;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntUnaryOperator;
import java.util.function.ToLongBiFunction;
import org.jspecify.annotations.Nullable;

/** Functions that measure, cut and join strings. Positions count characters, from 1. */
final class StringFunctions {
  private StringFunctions() {}

  static void addTo(FunctionRegistry registry) {
    measure(registry, "LENGTH, OCTET_LENGTH", StringFunctions::byteLength);
    measure(registry, "BIT_LENGTH", (text, type) -> 8 * byteLength(text, type));
    measure(registry, "CHAR_LENGTH, CHARACTER_LENGTH", (text, type) -> length(text));
    registry.lazyString("CONCAT", "s+s", a -> join(a, "", 0, false));
    registry.lazyString(
        "CONCAT_WS",
        "ss+s",
        a -> a.get(0) instanceof String separator ? join(a, separator, 1, true) : null);
    registry.string("UPPER, UCASE", "s", a -> mapped(a, Character::toUpperCase));
    registry.string("LOWER, LCASE", "s", a -> mapped(a, Character::toLowerCase));
    registry.string("LEFT", "si", a -> slice(a.text(0), 0, a.integer(1)));
    registry.string("RIGHT", "si", StringFunctions::right);
    registry.string("SUBSTRING", "si|i", StringFunctions::substring);
    registry.string("INSERT", "siis", StringFunctions::insert);
    registry.string("REVERSE", "s", a -> new StringBuilder(a.text(0)).reverse().toString());
    registry.string("REPEAT", "si", a -> repeat(a, a.text(0), a.integer(1)));
    registry.strict("SPACE", "i", SqlType.TEXT, a -> repeat(a, " ", a.integer(0)));
    registry.string("LPAD", "sis", a -> pad(a, true));
    registry.string("RPAD", "sis", a -> pad(a, false));
    registry.string("LTRIM", "s", a -> trim(a.text(0), " ", true, false));
    registry.string("RTRIM", "s", a -> trim(a.text(0), " ", false, true));
    registry.string("TRIM BOTH", "ss", a -> trim(a.text(0), a.text(1), true, true));
    registry.string("TRIM LEADING", "ss", a -> trim(a.text(0), a.text(1), true, false));
    registry.string("TRIM TRAILING", "ss", a -> trim(a.text(0), a.text(1), false, true));
    registry.lazyString("ELT", "is+s", StringFunctions::element);
    registry.lazyString(
        "QUOTE", "s", a -> a.get(0) instanceof String text ? quote(a, text) : "NULL");
  }

  static long length(String text) {
    return text.codePointCount(0, text.length());
  }

  /** Up to {@code count} characters after the first {@code skipped}. */
  static String slice(String text, long skipped, long count) {
    long length = length(text);
    if (count <= 0 || skipped >= length) {
      return "";
    }
    int from = text.offsetByCodePoints(0, (int) skipped);
    return count >= length - skipped
        ? text.substring(from)
        : text.substring(from, text.offsetByCodePoints(from, (int) count));
  }

  private static String right(Args a) {
    long skipped = Math.max(0, length(a.text(0)) - Math.max(0, a.integer(1)));
    return slice(a.text(0), skipped, Long.MAX_VALUE);
  }

  private static String substring(Args a) {
    long start = a.integer(1) < 0 ? length(a.text(0)) + a.integer(1) : a.integer(1) - 1;
    return start < 0 ? "" : slice(a.text(0), start, a.integer(2, Long.MAX_VALUE));
  }

  private static String insert(Args a) {
    String text = a.text(0);
    long start = a.integer(1) - 1;
    if (start < 0 || start >= length(text)) {
      return text;
    }
    long removed = a.integer(2) < 0 ? length(text) : Math.min(length(text), a.integer(2));
    return slice(text, 0, start) + a.text(3) + slice(text, start + removed, Long.MAX_VALUE);
  }

  private static @Nullable Object element(Args a) {
    return a.get(0) instanceof Long index && index >= 1 && index < a.count()
        ? a.get(index.intValue())
        : null;
  }

  /** Not strict, since a strict call sets working memory aside, and these need none. */
  private static void measure(
      FunctionRegistry registry, String names, ToLongBiFunction<String, SqlType> size) {
    registry.lazy(
        names,
        "s",
        SqlType.INTEGER,
        a -> a.get(0) instanceof String text ? size.applyAsLong(text, a.type(0)) : null);
  }

  private static long byteLength(String text, SqlType type) {
    return type.kind() == SqlKind.BINARY ? text.length() : Values.utf8Length(text);
  }

  private static @Nullable String join(Args a, String separator, int first, boolean skipsNulls) {
    List<String> parts = new ArrayList<>();
    double length = 0;
    for (int i = first; i < a.count(); i++) {
      if (a.get(i) instanceof String part) {
        parts.add(part);
        length += part.length() + separator.length();
      } else if (!skipsNulls) {
        return null;
      }
    }
    a.reserve(length);
    return String.join(separator, parts);
  }

  private static String mapped(Args a, IntUnaryOperator change) {
    if (a.type(0).kind() == SqlKind.BINARY) {
      return a.text(0);
    }
    StringBuilder changed = new StringBuilder(a.text(0).length());
    a.text(0).codePoints().map(change).forEach(changed::appendCodePoint);
    return changed.toString();
  }

  private static String repeat(Args a, String text, long times) {
    if (times <= 0 || text.isEmpty()) {
      return "";
    }
    a.reserve((double) text.length() * times);
    return text.repeat((int) times);
  }

  private static @Nullable String pad(Args a, boolean before) {
    String text = a.text(0);
    String filler = a.text(2);
    long missing = a.integer(1) - length(text);
    if (a.integer(1) < 0) {
      return null;
    }
    if (missing <= 0 || filler.isEmpty()) {
      return missing <= 0 ? slice(text, 0, a.integer(1)) : "";
    }
    String whole = repeat(a, filler, missing / length(filler));
    String rest = slice(filler, 0, missing % length(filler));
    return before ? whole + rest + text : text + whole + rest;
  }

  private static String trim(String text, String unwanted, boolean leading, boolean trailing) {
    int step = unwanted.length();
    int from = 0;
    int to = text.length();
    while (leading && step > 0 && text.startsWith(unwanted, from)) {
      from += step;
    }
    while (trailing && step > 0 && to - step >= from && text.startsWith(unwanted, to - step)) {
      to -= step;
    }
    return text.substring(from, to);
  }

  private static String quote(Args a, String text) {
    a.reserve(2.0 * text.length());
    String escaped = text.replace("\\", "\\\\").replace("'", "\\'");
    return "'" + escaped.replace("\0", "\\0").replace("\u001A", "\\Z") + "'";
  }
}
