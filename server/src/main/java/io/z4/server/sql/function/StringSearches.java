package io.z4.server.sql.function;

import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.value.Collation;
import io.z4.server.sql.value.SqlException;
import java.util.function.UnaryOperator;

/** Functions that look for one string in another. Each can be stopped, as each can be quadratic. */
final class StringSearches {
  private StringSearches() {}

  static void addTo(FunctionRegistry registry) {
    registry.condition(
        "LIKE", "sst", a -> like(a.context(), folded(a, 0), folded(a, 1), escape(a.text(2))));
    registry.integer("LOCATE", "ss|i", a -> locate(a, 1, 0, a.integer(2, 1)));
    registry.integer("INSTR", "ss", a -> locate(a, 0, 1, 1));
    registry.string("REPLACE", "sss", StringSearches::replace);
    registry.string("SUBSTRING_INDEX", "ssi", StringSearches::substringIndex);
    registry.integer("FIND_IN_SET", "ss", StringSearches::findInSet);
  }

  /** The character of an ESCAPE clause, or -1 for none. */
  static int escape(String text) {
    if (StringFunctions.length(text) > 1) {
      throw SqlException.wrongArguments("ESCAPE");
    }
    return text.isEmpty() ? -1 : text.codePointAt(0);
  }

  /** Matches LIKE. It backtracks only to the last percent sign, so it is never exponential. */
  static boolean like(StatementContext context, String text, String pattern, int escape) {
    int at = 0;
    int next = 0;
    int retryAt = -1;
    int retryNext = 0;
    while (at < text.length()) {
      context.tick();
      int actual = text.codePointAt(at);
      int wanted = next < pattern.length() ? pattern.codePointAt(next) : -1;
      next += wanted < 0 ? 0 : Character.charCount(wanted);
      boolean escaped = wanted == escape && next < pattern.length();
      if (escaped) {
        wanted = pattern.codePointAt(next);
        next += Character.charCount(wanted);
      }
      if (wanted == '%' && !escaped) {
        if (next == pattern.length()) {
          return true;
        }
        retryAt = at;
        retryNext = next;
      } else if (wanted == actual || (wanted == '_' && !escaped)) {
        at += Character.charCount(actual);
      } else if (retryAt < 0) {
        return false;
      } else {
        retryAt += Character.charCount(text.codePointAt(retryAt));
        at = retryAt;
        next = retryNext;
      }
    }
    return pattern.chars().skip(next).allMatch(character -> character == '%' && escape != '%');
  }

  private static long findInSet(Args a) {
    String wanted = folded(a, 0);
    String list = "," + folded(a, 1) + ",";
    boolean possible = list.length() > 2 && !wanted.contains(",");
    int at = possible ? indexOf(a.context(), list, "," + wanted + ",", 0) : -1;
    return list.chars().limit(at + 1L).filter(character -> character == ',').count();
  }

  private static String folded(Args a, int index) {
    return a.type(index).isLoose() ? Collation.LOOSE.fold(a.text(index)) : a.text(index);
  }

  private static int indexOf(StatementContext context, String text, String wanted, int from) {
    for (int at = from;
        at >= 0 && at <= text.length() - wanted.length();
        at = text.indexOf(wanted.charAt(0), at + 1)) {
      context.tick();
      if (text.startsWith(wanted, at)) {
        return at;
      }
    }
    return -1;
  }

  private static long locate(Args a, int textIndex, int wantedIndex, long position) {
    String text = folded(a, textIndex);
    if (position < 1 || position > StringFunctions.length(text) + 1) {
      return 0;
    }
    int from = text.offsetByCodePoints(0, (int) position - 1);
    int at = indexOf(a.context(), text, folded(a, wantedIndex), from);
    return at < 0 ? 0 : text.codePointCount(0, at) + 1L;
  }

  private static String replace(Args a) {
    String text = a.text(0);
    String old = a.text(1);
    StringBuilder result = new StringBuilder();
    int from = 0;
    for (int at = old.isEmpty() ? -1 : indexOf(a.context(), text, old, 0);
        at >= 0;
        at = indexOf(a.context(), text, old, from)) {
      // The builder may double, and is copied at the end.
      a.reserve(2.0 * Math.max(0, a.text(2).length() - old.length()));
      result.append(text, from, at).append(a.text(2));
      from = at + old.length();
    }
    return result.append(text, from, text.length()).toString();
  }

  private static String substringIndex(Args a) {
    if (a.text(1).isEmpty() || a.integer(2) == 0) {
      return "";
    }
    boolean backwards = a.integer(2) < 0;
    UnaryOperator<String> turn =
        text -> backwards ? new StringBuilder(text).reverse().toString() : text;
    String text = turn.apply(a.text(0));
    String delimiter = turn.apply(a.text(1));
    int at = -delimiter.length();
    for (long left = a.integer(2); left != 0; left -= Long.signum(left)) {
      at = indexOf(a.context(), text, delimiter, at + delimiter.length());
      if (at < 0) {
        return a.text(0);
      }
    }
    return turn.apply(text.substring(0, at));
  }
}
