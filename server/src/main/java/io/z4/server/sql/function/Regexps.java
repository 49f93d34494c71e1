package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.Args;
import io.z4.server.sql.value.SqlException;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The REGEXP functions. Java's syntax is close to that of ICU, which MySQL uses. */
final class Regexps {
  private Regexps() {}

  static void addTo(FunctionRegistry registry) {
    registry.condition("REGEXP_LIKE", "ss|t", a -> matcher(a, 2).find());
    registry.integer("REGEXP_INSTR", "ss|iiit", Regexps::position);
    registry.string("REGEXP_SUBSTR", "ss|iit", Regexps::substring);
    registry.string("REGEXP_REPLACE", "sss|iit", Regexps::replace);
  }

  private static long position(Args a) {
    Matcher match = matcher(a, 5);
    return find(match, a, 2)
        ? a.text(0).codePointCount(0, a.integer(4, 0) == 0 ? match.start() : match.end()) + 1L
        : 0L;
  }

  private static @Nullable String substring(Args a) {
    Matcher match = matcher(a, 4);
    return find(match, a, 2) ? match.group() : null;
  }

  private static Matcher matcher(Args a, int optionsIndex) {
    String options =
        (a.type(0).isLoose() ? "i" : "c") + (optionsIndex < a.count() ? a.text(optionsIndex) : "");
    if (!options.matches("[cimnu]*+")) {
      throw SqlException.wrongArguments("a REGEXP function's match type");
    }
    Function<String, Pattern> compile = key -> StoppablePatterns.compile(a.text(1), flags(options));
    Pattern pattern = a.parsed(1, options + "/" + a.text(1), Pattern.class, compile);
    return StoppablePatterns.matcher(pattern, a.text(0), a.context().timer());
  }

  private static int flags(String options) {
    return (options.lastIndexOf('i') > options.lastIndexOf('c') ? Pattern.CASE_INSENSITIVE : 0)
        | (options.contains("m") ? Pattern.MULTILINE : 0)
        | (options.contains("n") ? Pattern.DOTALL : 0)
        | (options.contains("u") ? Pattern.UNIX_LINES : 0);
  }

  /** Moves to the match that an optional position and an optional occurrence after it name. */
  private static boolean find(Matcher match, Args a, int positionIndex) {
    long position = a.integer(positionIndex, 1);
    if (position < 1 || position > StringFunctions.length(a.text(0)) + 1) {
      throw new SqlException(
          ErrorCode.REGEXP_ILLEGAL_ARGUMENT, "Index out of bounds in regular expression search");
    }
    boolean found = match.find(a.text(0).offsetByCodePoints(0, (int) position - 1));
    for (long left = a.integer(positionIndex + 1, 1); found && left > 1; left--) {
      found = match.find();
    }
    return found;
  }

  private static String replace(Args a) {
    Matcher match = matcher(a, 5);
    String replacement = a.text(2);
    long references = replacement.chars().filter(character -> character == '$').count();
    StringBuilder result = new StringBuilder();
    try {
      for (boolean found = find(match, a, 3); found; found = a.integer(4, 0) <= 0 && match.find()) {
        int longest = references == 0 ? 0 : longestGroup(match);
        a.reserve(2.0 * (replacement.length() + references * longest));
        match.appendReplacement(result, replacement);
      }
    } catch (IllegalArgumentException | IndexOutOfBoundsException e) {
      throw new SqlException(
          ErrorCode.REGEXP_ILLEGAL_ARGUMENT,
          "Illegal replacement for a regular expression: {}",
          replacement);
    }
    return match.appendTail(result).toString();
  }

  private static int longestGroup(Matcher match) {
    IntStream groups = IntStream.rangeClosed(0, match.groupCount());
    return groups.map(group -> match.end(group) - match.start(group)).max().orElse(0);
  }
}
