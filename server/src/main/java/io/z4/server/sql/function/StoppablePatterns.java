package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.limit.CommandTimer;
import io.z4.server.sql.value.SqlException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;

/**
 * Regular expressions whose matching can be stopped. Java's matcher has no such hook, but it reads
 * its text through an interface. A pattern can also loop without reading, so each place where it
 * could gets an empty look-ahead, which with transparent bounds asks the text for its length.
 */
final class StoppablePatterns {
  private static final int MAX_CHARACTERS = 4096;
  private static final String CHECK = "(?=)";

  /** The parts of a pattern outside character classes that need care; then any other character. */
  private static final Pattern PART =
      Pattern.compile(
          "(?s)(?<empty>[$^]|\\\\[AbBGzZ]|\\\\[1-9]\\d*|\\\\k<\\w+>)|(?<end>[|)])|(?<flags>\\(\\?[-a-zA-Z]+[:)])"
              + "|\\{(?<count>\\d+)|\\\\Q.*?(?:\\\\E|$)|\\\\[pPxN]\\{[^}]*\\}|\\\\c.|\\\\.|.");

  private static final Pattern CLASS_PART =
      Pattern.compile(
          "(?s)\\[:(?<posix>[a-z]+):\\]|\\[\\^?\\]?|\\\\Q.*?(?:\\\\E|$)|\\\\c.|\\\\.|.");

  private StoppablePatterns() {}

  static Pattern compile(String pattern, int flags) {
    if (pattern.isEmpty() || pattern.length() > MAX_CHARACTERS) {
      throw illegal("it must have 1 to " + MAX_CHARACTERS + " characters");
    }
    try {
      return Pattern.compile(withChecks(pattern), flags | Pattern.UNICODE_CHARACTER_CLASS);
    } catch (PatternSyntaxException e) {
      throw illegal(e.getDescription());
    }
  }

  static Matcher matcher(Pattern pattern, String text, CommandTimer timer) {
    return pattern.matcher(new TickingText(text, timer)).useTransparentBounds(true);
  }

  private static String withChecks(String pattern) {
    StringBuilder checked = new StringBuilder(CHECK);
    Matcher part = PART.matcher(pattern);
    int at = 0;
    while (part.find(at)) {
      at = part.end();
      if (at == part.start() + 1 && pattern.charAt(part.start()) == '[') {
        at = copyClass(pattern, part.start(), checked);
      } else if (part.group("empty") != null) {
        checked.append("(?:").append(part.group()).append(CHECK).append(')');
      } else if (part.group("flags") != null && !part.group().matches("\\(\\?[-ims]+.")) {
        throw illegal("the flags are i, m and s");
      } else if (part.group("count") != null && part.group("count").length() > 4) {
        throw illegal("a repetition has at most four digits");
      } else {
        checked.append(part.group("end") == null ? "" : CHECK).append(part.group());
      }
    }
    return checked.toString();
  }

  /** Gives POSIX's classes Java's names. Returns where the class ends. */
  private static int copyClass(String pattern, int start, StringBuilder out) {
    Matcher part = CLASS_PART.matcher(pattern).region(start, pattern.length());
    int depth = 0;
    while (part.find()) {
      String posix = part.group("posix");
      out.append(posix == null ? part.group() : "\\p{Is" + posix + "}");
      depth +=
          posix == null && part.group().startsWith("[") ? 1 : part.group().equals("]") ? -1 : 0;
      if (depth == 0) {
        return part.end();
      }
    }
    throw illegal("a bracket is not closed");
  }

  private static SqlException illegal(String reason) {
    return new SqlException(
        ErrorCode.REGEXP_ILLEGAL_ARGUMENT, "Illegal regular expression: " + reason);
  }

  private record TickingText(String text, CommandTimer timer) implements CharSequence {
    @Override
    public int length() {
      timer.tick();
      return text.length();
    }

    @Override
    public char charAt(int index) {
      timer.tick();
      return text.charAt(index);
    }

    @Override
    public CharSequence subSequence(int from, int to) {
      return text.substring(from, to);
    }

    @Override
    public String toString() {
      return text;
    }
  }
}
