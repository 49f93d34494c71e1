package io.z4.server.sql.function;

import static java.util.Objects.requireNonNull;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.Args;
import io.z4.server.sql.value.Json;
import io.z4.server.sql.value.JsonPath;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.BinaryOperator;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Functions that give a changed copy of a JSON document. */
final class JsonEdits {
  /** Computes the new value at a path from the old one. Null means that there is no value. */
  private interface PathEdit {
    @Nullable Object apply(@Nullable Object old);
  }

  private JsonEdits() {}

  static void addTo(FunctionRegistry registry) {
    define(registry, "JSON_SET", value -> old -> value);
    define(registry, "JSON_INSERT", value -> old -> old == null ? value : old);
    define(registry, "JSON_REPLACE", value -> old -> old == null ? null : value);
    define(
        registry,
        "JSON_ARRAY_APPEND",
        value -> old -> old == null ? null : joined(Json.elements(old), List.of(value)));
    registry.strict("JSON_REMOVE", "jt+t", SqlType.JSON, JsonEdits::remove);
    registry.strict("JSON_MERGE_PATCH", "jj+j", SqlType.JSON, a -> fold(a, JsonEdits::patch));
    registry.strict(
        "JSON_MERGE_PRESERVE, JSON_MERGE", "jj+j", SqlType.JSON, a -> fold(a, JsonEdits::merge));
  }

  private static Object remove(Args a) {
    Object document = a.value(0);
    for (int i = 1; i < a.count(); i++) {
      List<JsonPath.PathStep> steps = JsonFunctions.exactPath(a, i, a.text(i)).steps();
      if (steps.isEmpty()) {
        throw new SqlException(
            ErrorCode.JSON_VACUOUS_PATH, "The path expression '$' is not allowed in this context");
      }
      a.context().timer().check();
      document = requireNonNull(edit(document, steps, old -> null));
    }
    return document;
  }

  private static void define(
      FunctionRegistry registry, String name, Function<Object, PathEdit> changeTo) {
    registry.lazy(name, "jtv+tv", SqlType.JSON, a -> editAll(a, changeTo));
  }

  private static @Nullable Object editAll(Args a, Function<Object, PathEdit> changeTo) {
    Object document = a.get(0);
    for (int i = 1; document != null && i < a.count(); i += 2) {
      if (!(a.get(i) instanceof String path)) {
        return null;
      }
      long mark = a.context().scratch().usedBytes();
      a.context().scratch().charge(Values.heapBytes(document));
      a.context().tick();
      List<JsonPath.PathStep> steps = JsonFunctions.exactPath(a, i, path).steps();
      document = edit(document, steps, changeTo.apply(JsonFunctions.orNull(a.get(i + 1))));
      a.context().scratch().releaseTo(mark);
    }
    return document;
  }

  private static @Nullable Object edit(
      @Nullable Object value, List<JsonPath.PathStep> steps, PathEdit change) {
    if (steps.isEmpty()) {
      return change.apply(value);
    }
    if (value == null) {
      return null;
    }
    List<JsonPath.PathStep> rest = steps.subList(1, steps.size());
    if (steps.get(0) instanceof JsonPath.Element element) {
      return editElement(value, element.index(), rest, change);
    }
    if (!(value instanceof Map)) {
      return value;
    }
    Map<String, Object> object = copy(value);
    object.compute(
        requireNonNull(((JsonPath.ObjectMember) steps.get(0)).name()),
        (name, old) -> edit(old, rest, change));
    return object;
  }

  /** Any other value counts as an array of one element, and becomes one when it is added to. */
  private static Object editElement(
      Object value, int index, List<JsonPath.PathStep> rest, PathEdit change) {
    List<Object> array = new ArrayList<>(Json.elements(value));
    int position = JsonPath.position(index, array.size());
    boolean exists = position >= 0 && position < array.size();
    Object changed = edit(exists ? array.get(position) : null, rest, change);
    if (!(value instanceof List) && (exists || changed == null)) {
      return changed == null ? value : changed;
    }
    if (exists) {
      array.remove(position);
    }
    if (changed != null) {
      array.add(Math.max(0, Math.min(position, array.size())), changed);
    }
    return array;
  }

  private static Object fold(Args a, BinaryOperator<Object> merger) {
    Object merged = a.value(0);
    for (int i = 1; i < a.count(); i++) {
      a.context().tick();
      merged = merger.apply(merged, a.value(i));
    }
    return merged;
  }

  private static Object patch(Object target, Object patch) {
    Map<String, Object> changes = Json.asObject(patch);
    if (changes == null) {
      return patch;
    }
    Map<String, Object> object = copy(target);
    changes.forEach(
        (name, value) ->
            object.compute(
                name,
                (same, old) ->
                    value.equals(Json.NULL) ? null : patch(JsonFunctions.orNull(old), value)));
    return object;
  }

  private static Object merge(Object first, Object second) {
    Map<String, Object> added = Json.asObject(second);
    if (added == null || !(first instanceof Map)) {
      return joined(Json.elements(first), Json.elements(second));
    }
    Map<String, Object> object = copy(first);
    added.forEach((name, value) -> object.merge(name, value, JsonEdits::merge));
    return object;
  }

  /** Copies an object. Any other value gives an empty object. */
  private static Map<String, Object> copy(Object value) {
    Map<String, Object> copy = Json.newObject();
    copy.putAll(Objects.requireNonNullElse(Json.asObject(value), Map.of()));
    return copy;
  }

  private static List<Object> joined(List<?> first, List<?> second) {
    List<Object> both = new ArrayList<>(first);
    both.addAll(second);
    return both;
  }
}
