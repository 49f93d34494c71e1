package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Casts;
import io.z4.server.sql.value.Json;
import io.z4.server.sql.value.JsonPath;
import io.z4.server.sql.value.JsonText;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Functions that build JSON values or take them apart. */
final class JsonFunctions {

  private JsonFunctions() {}

  static void addTo(FunctionRegistry registry) {
    registry.strict("JSON_EXTRACT", "jt+t", SqlType.JSON, JsonFunctions::extract);
    registry.strict("JSON_VALUE", "jt", SqlType.EXACT_TEXT, JsonFunctions::value);
    registry.define("JSON_UNQUOTE", "x", JsonFunctions::unquote);
    registry.strict("JSON_QUOTE", "t", SqlType.EXACT_TEXT, a -> Casts.jsonText(a, a.text(0)));
    registry.strict("JSON_PRETTY", "j", SqlType.EXACT_TEXT, JsonFunctions::pretty);
    registry.condition("JSON_VALID", "x", JsonFunctions::isValid);
    registry.strict("JSON_TYPE", "j", SqlType.EXACT_TEXT, a -> Json.typeName(a.value(0)));
    registry.integer("JSON_DEPTH", "j", a -> depth(a.value(0)));
    registry.strict("JSON_LENGTH", "j|t", SqlType.INTEGER, JsonFunctions::length);
    registry.strict(
        "JSON_KEYS",
        "j|t",
        SqlType.JSON,
        a -> part(a, 1) instanceof Map<?, ?> object ? List.copyOf(object.keySet()) : null);
    registry.lazy(
        "JSON_ARRAY",
        "+v",
        SqlType.JSON,
        a -> IntStream.range(0, a.count()).mapToObj(i -> orNull(a.get(i))).toList());
    registry.lazy("JSON_OBJECT", "+tv", SqlType.JSON, JsonFunctions::object);
  }

  /** SQL's NULL becomes JSON's. */
  static Object orNull(@Nullable Object value) {
    return value == null ? Json.NULL : value;
  }

  static String memberName(@Nullable Object name) {
    if (name == null) {
      throw new SqlException(
          ErrorCode.JSON_DOCUMENT_NULL_KEY, "JSON documents may not contain NULL member names");
    }
    return (String) name;
  }

  static JsonPath path(Args a, int index, String text) {
    return a.parsed(index, text, JsonPath.class, JsonPath::parse);
  }

  /** Parses a path that must name a single place, and so may have no wildcard. */
  static JsonPath exactPath(Args a, int index, String text) {
    JsonPath path = path(a, index, text);
    if (path.hasWildcard()) {
      throw new SqlException(
          ErrorCode.INVALID_JSON_PATH_WILDCARD,
          "In this situation, path expressions may not contain the * and ** tokens or an array"
              + " range");
    }
    return path;
  }

  /** What an argument's path finds in the first argument. */
  static List<Object> find(Args a, int pathIndex) {
    return path(a, pathIndex, a.text(pathIndex)).find(a.value(0), a.context()::tick);
  }

  /** The first argument, or the part of it at an optional path. */
  static @Nullable Object part(Args a, int pathIndex) {
    if (pathIndex >= a.count()) {
      return a.value(0);
    }
    List<Object> found =
        exactPath(a, pathIndex, a.text(pathIndex)).find(a.value(0), a.context()::tick);
    return found.isEmpty() ? null : found.get(0);
  }

  private static @Nullable String value(Args a) {
    List<Object> found = find(a, 1);
    return found.size() != 1 || found.get(0).equals(Json.NULL)
        ? null
        : Casts.unquoted(a, found.get(0));
  }

  private static BoundExpr unquote(CallBuilder call) {
    return call.kind(0) == SqlKind.JSON
        ? call.strict(SqlType.EXACT_TEXT, a -> Casts.unquoted(a, a.value(0)))
        : call.map(call.casts()::text).strict(SqlType.EXACT_TEXT, JsonFunctions::unquoteText);
  }

  private static String pretty(Args a) {
    a.reserve((double) JsonText.maxLength(a.value(0), true));
    return JsonText.pretty(a.value(0));
  }

  private static Map<String, Object> object(Args a) {
    Map<String, Object> object = Json.newObject();
    for (int i = 0; i < a.count(); i += 2) {
      object.put(memberName(a.get(i)), orNull(a.get(i + 1)));
    }
    return object;
  }

  private static @Nullable Object extract(Args a) {
    List<Object> found = new ArrayList<>();
    for (int i = 1; i < a.count(); i++) {
      List<Object> more = find(a, i);
      a.context().scratch().charge(16L * more.size());
      found.addAll(more);
    }
    return found.isEmpty()
        ? null
        : a.count() > 2 || path(a, 1, a.text(1)).hasWildcard() ? found : found.get(0);
  }

  private static boolean isValid(Args a) {
    SqlKind kind = a.type(0).kind();
    return kind == SqlKind.JSON
        || (kind == SqlKind.TEXT
            && JsonText.parse(a.text(0), a.context().scratch()::charge) != null);
  }

  private static Object unquoteText(Args a) {
    String text = a.text(0);
    boolean quoted = text.length() >= 2 && text.startsWith("\"") && text.endsWith("\"");
    return quoted ? Casts.parseJson(a, " in argument 1 to function json_unquote") : text;
  }

  private static @Nullable Long length(Args a) {
    Object value = a.count() == 1 ? a.value(0) : extract(a);
    return value == null
        ? null
        : (long) (value instanceof Map ? Json.children(value) : Json.elements(value)).size();
  }

  private static long depth(Object value) {
    return 1 + Json.children(value).stream().mapToLong(JsonFunctions::depth).max().orElse(0);
  }
}
