package io.z4.server.sql.value;

import io.z4.protocol.mysql.ErrorCode;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A path into a JSON document, such as {@code $.tags[0]}. */
public record JsonPath(List<PathStep> steps) {
  private static final int MAX_CHARACTERS = 4096;
  private static final String INDEX = "(?:last(?:\\s*-\\s*\\d{1,9})?|\\d{1,9})";
  private static final String NAME = "[\\p{L}_$][\\p{L}\\p{N}\\p{M}_$]*+";
  private static final Pattern STEP =
      Pattern.compile(
          ("\\s*(?:\\.\\s*(?:(?<name>%s)|(?<quoted>\"(?:[^\"\\\\]++|\\\\.)*+\")|(?<members>\\*))"
                  + "|\\[\\s*(?:\\*|(?<from>%s)(?:\\s+to\\s+(?<to>%s))?)\\s*\\]"
                  + "|(?<descend>\\*\\*)(?=\\s*[.\\[]))\\s*")
              .formatted(NAME, INDEX, INDEX));

  /** One part of a path. */
  public sealed interface PathStep {}

  /** A member of an object, or all of them if the name is null. */
  public record ObjectMember(@Nullable String name) implements PathStep {}

  /** One element of an array. Negative indexes count from the end: -1 is the last. */
  public record Element(int index) implements PathStep {}

  /** The elements between two indexes, or all of them if {@code all}. */
  public record Elements(int from, int to, boolean all) implements PathStep {}

  /** A value and everything inside it. */
  public record Descendants() implements PathStep {}

  public static JsonPath parse(String text) {
    String path = text.strip();
    List<PathStep> steps = new ArrayList<>();
    if (!path.startsWith("$") || path.length() > MAX_CHARACTERS) {
      throw invalid(path, 1);
    }
    Matcher step = STEP.matcher(path);
    for (int at = 1; at < path.length(); at = step.end()) {
      if (!step.region(at, path.length()).lookingAt()) {
        throw invalid(path, at);
      }
      steps.add(step(step, path));
    }
    return new JsonPath(steps);
  }

  /** The text of the step to a member. */
  public static String memberText(String name) {
    return "." + (name.matches(NAME) ? name : JsonText.format(name));
  }

  /** The position in an array that an index of a step means. */
  public static int position(int index, int size) {
    return index < 0 ? size + index : index;
  }

  /** Whether the path can match several values. */
  public boolean hasWildcard() {
    return !steps.stream().allMatch(JsonPath::isExact);
  }

  /** The values that the path matches. {@code tick} runs for each value that is visited. */
  public List<Object> find(Object document, Runnable tick) {
    List<Object> found = List.of(document);
    for (PathStep step : steps) {
      List<Object> next = new ArrayList<>();
      Set<Object> visited =
          step instanceof Descendants
              ? Collections.newSetFromMap(new IdentityHashMap<>())
              : Set.of();
      for (Object value : found) {
        tick.run();
        if (step instanceof Descendants) {
          descend(value, visited, next);
        } else {
          follow(step, value, next);
        }
      }
      found = next;
    }
    return found;
  }

  private static boolean isExact(PathStep step) {
    return step instanceof Element || (step instanceof ObjectMember member && member.name != null);
  }

  /** Only arrays and objects are kept, since a step into one of them must follow. */
  private static void descend(Object value, Set<Object> visited, List<Object> found) {
    if (!Json.children(value).isEmpty() && visited.add(value)) {
      found.add(value);
      Json.children(value).forEach(child -> descend(child, visited, found));
    }
  }

  private static void follow(PathStep step, Object value, List<Object> found) {
    if (step instanceof ObjectMember member && value instanceof Map<?, ?> object) {
      if (member.name == null) {
        found.addAll(object.values());
      } else if (object.containsKey(member.name)) {
        found.add(object.get(member.name));
      }
    } else if (step instanceof Element element) {
      follow(new Elements(element.index, element.index, false), value, found);
    } else if (step instanceof Elements range && (!range.all || value instanceof List)) {
      List<?> array = Json.elements(value);
      int last = Math.min(position(range.to, array.size()), array.size() - 1);
      for (int i = Math.max(0, position(range.from, array.size())); i <= last; i++) {
        found.add(array.get(i));
      }
    }
  }

  private static PathStep step(Matcher step, String path) {
    if (step.group("quoted") != null) {
      if (JsonText.parse(step.group("quoted"), bytes -> {}) instanceof String name) {
        return new ObjectMember(name);
      }
      throw invalid(path, step.start());
    }
    if (step.group("name") != null || step.group("members") != null) {
      return new ObjectMember(step.group("name"));
    }
    if (step.group("from") == null) {
      return step.group("descend") != null ? new Descendants() : new Elements(0, -1, true);
    }
    int from = index(step.group("from"));
    return step.group("to") == null
        ? new Element(from)
        : new Elements(from, index(step.group("to")), false);
  }

  private static int index(String text) {
    int number = Integer.parseInt("0" + text.replaceAll("\\D", ""));
    return text.startsWith("last") ? -1 - number : number;
  }

  private static SqlException invalid(String path, int position) {
    return new SqlException(
        ErrorCode.INVALID_JSON_PATH,
        "Invalid JSON path expression {}. The error is around character position "
            + position
            + ". A key that is not a plain name needs double quotes: $.\"my-key\"",
        path);
  }
}
