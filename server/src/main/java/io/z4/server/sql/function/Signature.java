package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Casts;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/**
 * The arguments that a function takes, as a letter for each. Those after a bar are optional, and
 * those after a plus sign may be repeated as a group.
 *
 * <pre>
 * s  a string, in the type that all such arguments share    i  an integer
 * t  text                                                   d  a double
 * b  a binary string                                        n  a number of any kind
 * D  a date and time                                        c  a condition
 * T  a time                                                 j  a JSON document
 * x  anything, as it is                                     v  a value inside JSON
 * B  the 64 bits of a signed or an unsigned integer
 * </pre>
 */
final class Signature {
  private final String letters;
  private final String repeated;
  private final int required;

  Signature(String text) {
    int plus = text.indexOf('+');
    String single = plus < 0 ? text : text.substring(0, plus);
    repeated = plus < 0 ? "" : text.substring(plus + 1);
    letters = single.replace("|", "");
    required = single.contains("|") ? single.indexOf('|') : single.length();
  }

  /** Checks the number of arguments, and converts each. */
  CallBuilder apply(StatementContext context, String name, List<BoundExpr> given) {
    int extra = given.size() - letters.length();
    if (given.size() < required
        || (extra > 0 && (repeated.isEmpty() || extra % repeated.length() != 0))) {
      throw new SqlException(
          ErrorCode.WRONG_PARAMCOUNT_TO_NATIVE_FCT,
          "Incorrect parameter count in the call to native function '" + name + "'");
    }
    IntStream strings = IntStream.range(0, given.size()).filter(i -> letter(i) == 's');
    SqlType stringType = SqlType.commonString(strings.mapToObj(i -> given.get(i).type()).toList());
    Casts casts = context.casts();
    List<BoundExpr> arguments = new ArrayList<>();
    for (BoundExpr expr : given) {
      arguments.add(
          switch (letter(arguments.size())) {
            case 's' -> casts.toKindOf(stringType, expr);
            case 't' -> casts.text(expr);
            case 'b' -> casts.binary(expr);
            case 'i' -> casts.integer(expr);
            case 'B' -> casts.bits(expr);
            case 'd' -> casts.real(expr);
            case 'n' -> casts.number(expr);
            case 'c' -> casts.truth(expr);
            case 'D' -> casts.dateTime(expr);
            case 'T' -> casts.time(expr);
            case 'j' -> casts.document(expr, name, arguments.size() + 1);
            case 'v' -> casts.json(expr);
            default -> expr;
          });
    }
    return new CallBuilder(context, name, arguments, stringType);
  }

  private char letter(int index) {
    return index < letters.length()
        ? letters.charAt(index)
        : repeated.charAt((index - letters.length()) % repeated.length());
  }
}
