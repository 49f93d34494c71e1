package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.term.Args;
import io.z4.server.sql.term.Casts;
import io.z4.server.sql.term.Context;
import io.z4.server.sql.term.FunctionCall;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.List;
import java.util.Objects;
import java.util.function.IntPredicate;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Three-valued logic, and the functions that choose among their arguments. */
public final class Logic {
  private Logic() {}

  public static long truth(boolean value) {
    return value ? 1 : 0;
  }

  /** For a value of {@link Casts#truth}. */
  public static boolean isTrue(@Nullable Object value) {
    return value != null && (Long) value != 0;
  }

  /** Joins one or more conditions with AND. */
  public static Term all(Context context, List<Term> conditions) {
    return conditions.size() == 1
        ? conditions.get(0)
        : context.lazy("AND", SqlType.BOOLEAN, conditions, a -> decide(a, false));
  }

  /** Joins one or more conditions with OR. */
  public static Term any(Context context, List<Term> conditions) {
    return conditions.size() == 1
        ? conditions.get(0)
        : context.lazy("OR", SqlType.BOOLEAN, conditions, a -> decide(a, true));
  }

  static void addTo(Library library) {
    library.define("AND", "c+c", use -> all(use.context(), use.arguments()));
    library.define("OR", "c+c", use -> any(use.context(), use.arguments()));
    library.strict(
        "XOR",
        "c+c",
        SqlType.BOOLEAN,
        a -> IntStream.range(0, a.count()).filter(i -> a.integer(i) != 0).count() % 2);
    library.strict("NOT", "c", SqlType.BOOLEAN, a -> truth(a.integer(0) == 0));
    library.lazy("ISNULL", "x", SqlType.BOOLEAN, a -> truth(a.get(0) == null));
    library.lazy("IS TRUE", "c", SqlType.BOOLEAN, a -> truth(isTrue(a.get(0))));
    library.lazy("IS FALSE", "c", SqlType.BOOLEAN, a -> truth(Objects.equals(a.get(0), 0L)));
    library.define("IF", "xxx", Logic::cases);
    library.define("CASE", "x+xx", Logic::cases);
    library.define("CASE OF", "xx+xx", Logic::casesOf);
    library.define("ANY_VALUE", "x", use -> use.lazy(use.argument(0).type(), a -> a.get(0)));
    library.define(
        "GROUPING",
        "x+x",
        use ->
            use.changing(
                SqlType.INTEGER,
                a -> {
                  throw new SqlException(
                      ErrorCode.INVALID_GROUP_FUNC_USE,
                      "GROUPING takes keys of a GROUP BY ... WITH ROLLUP");
                }));
    library.define("IFNULL", "xx", Logic::coalesce);
    library.define("COALESCE", "x+x", Logic::coalesce);
    library.define(
        "NULLIF",
        "xx",
        use -> {
          Term equal = Comparisons.compare(use.context(), "=", use.argument(0), use.argument(1));
          return use.with(List.of(equal, use.argument(0)))
              .lazy(use.argument(0).type(), a -> isTrue(a.get(0)) ? null : a.get(1));
        });
  }

  /** AND or OR: the deciding value if any argument has it, else NULL if any argument is NULL. */
  private static @Nullable Long decide(Args a, boolean deciding) {
    boolean unknown = false;
    for (int i = 0; i < a.count(); i++) {
      Object value = a.get(i);
      unknown |= value == null;
      if (value != null && isTrue(value) == deciding) {
        return truth(deciding);
      }
    }
    return unknown ? null : truth(!deciding);
  }

  private static Term cases(Use use) {
    int last = use.arguments().size() - 1;
    return branches(
        use,
        i -> i % 2 == 1 || i == last,
        use.casts()::truth,
        a -> {
          for (int i = 0; i < last; i += 2) {
            if (isTrue(a.get(i))) {
              return a.get(i + 1);
            }
          }
          return a.get(last);
        });
  }

  private static Term casesOf(Use use) {
    int last = use.arguments().size() - 1;
    IntPredicate isResult = i -> i == last || (i > 0 && i % 2 == 0);
    SqlType compared =
        Comparisons.commonType(
            IntStream.range(0, last).filter(isResult.negate()).mapToObj(use::argument).toList());
    return branches(
        use,
        isResult,
        term -> use.casts().key(use.casts().toKindOf(compared, term)),
        a -> {
          Object operand = a.get(0);
          for (int i = 1; operand != null && i < last; i += 2) {
            if (operand.equals(a.get(i))) {
              return a.get(i + 1);
            }
          }
          return a.get(last);
        });
  }

  private static Term coalesce(Use use) {
    return branches(
        use,
        i -> true,
        term -> term,
        a -> {
          Object value = null;
          for (int i = 0; value == null && i < a.count(); i++) {
            value = a.get(i);
          }
          return value;
        });
  }

  /** Converts the possible results to one type, and the other arguments with {@code test}. */
  private static Term branches(
      Use use, IntPredicate isResult, UnaryOperator<Term> test, FunctionCall.Body body) {
    int count = use.arguments().size();
    SqlType type =
        SqlType.common(
            IntStream.range(0, count)
                .filter(isResult)
                .mapToObj(i -> use.argument(i).type())
                .toList());
    return use.with(
            IntStream.range(0, count)
                .mapToObj(
                    i ->
                        isResult.test(i)
                            ? use.casts().toKindOf(type, use.argument(i))
                            : test.apply(use.argument(i)))
                .toList())
        .lazy(type, body);
  }
}
