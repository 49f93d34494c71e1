package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.term.Args;
import io.z4.server.sql.term.Casts;
import io.z4.server.sql.term.Constant;
import io.z4.server.sql.term.Context;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.Kind;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.TimeText;
import io.z4.server.sql.value.Values;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The comparison operators, and MySQL's rules for the type in which two values are compared. */
public final class Comparisons {
  private Comparisons() {}

  /** The call is named after the operator, and its arguments are of one kind. */
  public static Term compare(Context context, String operator, Term left, Term right) {
    List<Term> sides = comparable(context, List.of(left, right));
    if (operator.equals("<=>")) {
      return context.lazy(
          operator,
          SqlType.BOOLEAN,
          sides.stream().map(new Casts(context)::key).toList(),
          a -> Logic.truth(Objects.equals(a.get(0), a.get(1))));
    }
    IntPredicate holds = test(operator);
    return context.strict(
        operator, SqlType.BOOLEAN, sides, a -> Logic.truth(holds.test(order(a, 0, 1))));
  }

  /** Whether an operator holds between two values, given the sign of their order. */
  public static IntPredicate test(String operator) {
    return switch (operator) {
      case "=" -> order -> order == 0;
      case "<>" -> order -> order != 0;
      case "<" -> order -> order < 0;
      case "<=" -> order -> order <= 0;
      case ">" -> order -> order > 0;
      case ">=" -> order -> order >= 0;
      default -> throw new IllegalArgumentException(operator);
    };
  }

  /** The terms, converted to their {@link #commonType}. */
  public static List<Term> comparable(Context context, List<Term> terms) {
    SqlType type = commonType(terms);
    return terms.stream().map(term -> converted(context, type, term)).toList();
  }

  static SqlType commonType(List<Term> all) {
    List<Term> terms = all.stream().filter(term -> term.kind() != Kind.NULL).toList();
    List<Kind> kinds = terms.stream().map(Term::kind).toList();
    if (kinds.contains(Kind.JSON)) {
      if (kinds.stream().anyMatch(Kind::isTemporal)) {
        throw SqlException.unsupported("comparing JSON with a date or time; unquote it with ->>");
      }
      return SqlType.JSON;
    }
    if (kinds.stream().allMatch(Kind::isString)) {
      return SqlType.commonString(terms.stream().map(Term::type).toList());
    }
    if (kinds.stream().anyMatch(Kind::isTemporal)
        && terms.stream().allMatch(Comparisons::canBeTime)) {
      return SqlType.of(
          kinds.stream().anyMatch(Kind::hasDate) ? Kind.DATETIME : Kind.TIME,
          SqlType.MAX_TIME_SCALE);
    }
    if (kinds.stream().allMatch(kind -> kind == Kind.INTEGER)) {
      return SqlType.INTEGER;
    }
    return kinds.stream().allMatch(kind -> kind.isExact() || kind.isTemporal())
        ? SqlType.of(Kind.DECIMAL)
        : SqlType.DOUBLE;
  }

  static void addTo(Library library) {
    library.define(
        "=, <=>, <>, <, <=, >, >=",
        "xx",
        use -> compare(use.context(), use.name(), use.argument(0), use.argument(1)));
    library.define(
        "BETWEEN",
        "xxx",
        use ->
            use.with(comparable(use.context(), use.arguments()))
                .lazy(SqlType.BOOLEAN, Comparisons::between));
    library.define("IN", "xx+x", Comparisons::in);
    library.strict("STRCMP", "ss", SqlType.INTEGER, a -> (long) Integer.signum(order(a, 0, 1)));
    library.define("GREATEST", "xx+x", use -> extreme(use, 1));
    library.define("LEAST", "xx+x", use -> extreme(use, -1));
    library.define(
        "FIELD",
        "xx+x",
        use ->
            use.with(comparable(use.context(), use.arguments()))
                .map(use.casts()::key)
                .lazy(SqlType.INTEGER, Comparisons::field));
  }

  /** A number is compared as a date only if it is a constant that spells one. */
  private static boolean canBeTime(Term term) {
    Object value = Constant.valueOf(term);
    return !term.kind().isNumber()
        || (value != null
            && TimeText.dateTime(Values.format(value, term.type()), ZoneOffset.UTC) != null);
  }

  private static Term converted(Context context, SqlType type, Term term) {
    if (type.kind() == Kind.DATETIME
        && Constant.valueOf(term) instanceof String text
        && TimeText.dateTime(text, context.zone()) == null) {
      throw new SqlException(
          ErrorCode.WRONG_VALUE, "Incorrect DATETIME value: " + SqlException.quote(text));
    }
    return new Casts(context).toKindOf(type, term);
  }

  private static int order(Args a, int left, int right) {
    return Values.compareKeys(a.key(left), a.key(right));
  }

  private static long field(Args a) {
    Object wanted = a.get(0);
    return IntStream.range(1, a.count())
        .filter(i -> wanted != null && wanted.equals(a.get(i)))
        .findFirst()
        .orElse(0);
  }

  private static @Nullable Long between(Args a) {
    Object value = a.key(0);
    Object low = a.key(1);
    Object high = a.key(2);
    if (value == null) {
      return null;
    }
    if ((low != null && Values.compareKeys(value, low) < 0)
        || (high != null && Values.compareKeys(value, high) > 0)) {
      return 0L;
    }
    return low == null || high == null ? null : 1L;
  }

  /** Each item is compared in its common type with the operand, so items are grouped by type. */
  private static Term in(Use use) {
    Term operand = use.argument(0);
    Map<SqlType, List<Term>> lists = new LinkedHashMap<>();
    for (Term item : use.arguments().subList(1, use.arguments().size())) {
      lists
          .computeIfAbsent(
              commonType(List.of(operand, item)), type -> new ArrayList<>(List.of(operand)))
          .add(item);
    }
    List<Term> tests = new ArrayList<>();
    lists.forEach(
        (type, list) ->
            tests.add(inList(use.with(list).map(term -> converted(use.context(), type, term)))));
    return Logic.any(use.context(), tests);
  }

  private static Term inList(Use use) {
    Set<@Nullable Object> constants = new HashSet<>();
    List<Integer> others = new ArrayList<>();
    for (int i = 1; i < use.arguments().size(); i++) {
      if (use.argument(i) instanceof Constant
          && use.casts().key(use.argument(i)) instanceof Constant key) {
        constants.add(key.value());
      } else {
        others.add(i);
      }
    }
    return use.lazy(
        SqlType.BOOLEAN,
        a -> {
          Object wanted = a.key(0);
          if (wanted == null || constants.contains(wanted)) {
            return wanted == null ? null : 1L;
          }
          boolean unknown = constants.contains(null);
          for (int index : others) {
            a.context().tick();
            Object item = a.key(index);
            unknown |= item == null;
            if (wanted.equals(item)) {
              return 1L;
            }
          }
          return unknown ? null : 0L;
        });
  }

  private static Term extreme(Use use, int sign) {
    SqlType type = SqlType.common(use.arguments().stream().map(Term::type).toList());
    boolean dated = use.arguments().stream().anyMatch(term -> term.kind().hasDate());
    SqlType compared = type.kind() == Kind.JSON ? SqlType.EXACT_TEXT : type;
    if (dated && !type.kind().hasDate()) {
      boolean timed = use.arguments().stream().anyMatch(term -> term.kind() == Kind.DATETIME);
      compared =
          SqlType.of(
              timed ? Kind.DATETIME : Kind.DATE,
              use.arguments().stream().mapToInt(Casts::timeScale).max().orElseThrow());
    }
    SqlType common = compared;
    return use.map(term -> use.casts().toKindOf(common, term))
        .strict(
            common,
            a -> {
              int best = 0;
              for (int i = 1; i < a.count(); i++) {
                best = sign * order(a, i, best) > 0 ? i : best;
              }
              return a.get(best);
            });
  }
}
