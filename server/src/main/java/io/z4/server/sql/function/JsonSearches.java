package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.value.Json;
import io.z4.server.sql.value.JsonPath;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Functions that look for something in a JSON document. */
final class JsonSearches {
  private JsonSearches() {}

  static void addTo(FunctionRegistry registry) {
    registry.strict("JSON_CONTAINS", "jj|t", SqlType.BOOLEAN, JsonSearches::containsAtPath);
    registry.condition("JSON_CONTAINS_PATH", "jtt+t", JsonSearches::containsPaths);
    registry.condition("MEMBER OF", "vj", a -> overlap(List.of(a.value(0)), a.value(1)));
    registry.condition("JSON_OVERLAPS", "jj", a -> overlap(a.value(0), a.value(1)));
    registry.lazy("JSON_SEARCH", "jtt|t+t", SqlType.JSON, JsonSearches::search);
  }

  private static @Nullable Long containsAtPath(Args a) {
    Object target = JsonFunctions.part(a, 2);
    return target == null ? null : Logic.truth(contains(a.context(), target, a.value(1)));
  }

  private static boolean containsPaths(Args a) {
    long found =
        IntStream.range(2, a.count()).filter(i -> !JsonFunctions.find(a, i).isEmpty()).count();
    return wantsAll(a.text(1)) ? found == a.count() - 2 : found > 0;
  }

  private static boolean wantsAll(String mode) {
    if (!mode.equalsIgnoreCase("one") && !mode.equalsIgnoreCase("all")) {
      throw new SqlException(
          ErrorCode.JSON_BAD_ONE_OR_ALL_ARG,
          "The oneOrAll argument may take these values: 'one' or 'all'");
    }
    return mode.equalsIgnoreCase("all");
  }

  private static boolean contains(StatementContext context, Object target, Object candidate) {
    context.tick();
    if (target instanceof List<?> array) {
      return Json.elements(candidate).stream()
          .allMatch(wanted -> array.stream().anyMatch(each -> covers(context, each, wanted)));
    }
    if (target instanceof Map<?, ?> object && candidate instanceof Map<?, ?> members) {
      return members.entrySet().stream()
          .allMatch(
              wanted -> {
                Object member = object.get(wanted.getKey());
                return member != null && contains(context, member, wanted.getValue());
              });
    }
    return Json.equal(target, candidate);
  }

  /** Only an element that is an array can contain an array. */
  private static boolean covers(StatementContext context, Object element, Object wanted) {
    return (element instanceof List || !(wanted instanceof List))
        && contains(context, element, wanted);
  }

  private static boolean overlap(Object a, Object b) {
    if (a instanceof Map<?, ?> left && b instanceof Map<?, ?> right) {
      return left.entrySet().stream()
          .anyMatch(
              member -> {
                Object other = right.get(member.getKey());
                return other != null && Json.equal(member.getValue(), other);
              });
    }
    Set<String> keys = Json.elements(a).stream().map(Json::key).collect(Collectors.toSet());
    return Json.elements(b).stream().map(Json::key).anyMatch(keys::contains);
  }

  private static @Nullable Object search(Args a) {
    Object document = a.get(0);
    if (document == null
        || !(a.get(1) instanceof String mode)
        || !(a.get(2) instanceof String pattern)) {
      return null;
    }
    // Values are told apart by identity, since equal ones may stand at different paths.
    Set<Object> roots = Collections.newSetFromMap(new IdentityHashMap<>());
    for (int i = 4; i < a.count(); i++) {
      if (!(a.get(i) instanceof String path)) {
        return null;
      }
      roots.addAll(JsonFunctions.path(a, i, path).find(document, a.context()::tick));
    }
    int escape =
        a.count() > 3 && a.get(3) instanceof String given ? StringSearches.escape(given) : '\\';
    Search search = new Search(a, pattern, escape, roots, new ArrayList<>());
    search.visit(document, new StringBuilder("$"), a.count() <= 4);
    boolean all = wantsAll(mode);
    return search.paths.isEmpty()
        ? null
        : all && search.paths.size() > 1 ? search.paths : search.paths.get(0);
  }

  /** Gathers the paths of the matching strings that are, or are inside, one of the roots. */
  private record Search(Args a, String pattern, int escape, Set<Object> roots, List<String> paths) {
    void visit(Object value, StringBuilder path, boolean underRoot) {
      a.context().tick();
      boolean searched = underRoot || roots.contains(value);
      if (searched
          && value instanceof String text
          && StringSearches.like(a.context(), text, pattern, escape)) {
        a.reserve(path.length() + 32.0);
        paths.add(path.toString());
      }
      int length = path.length();
      Map<String, Object> object = Json.asObject(value);
      Iterator<String> names = object == null ? null : object.keySet().iterator();
      int index = 0;
      for (Object child : Json.children(value)) {
        path.append(names == null ? "[" + index++ + "]" : JsonPath.memberText(names.next()));
        visit(child, path, searched);
        path.setLength(length);
      }
    }
  }
}
