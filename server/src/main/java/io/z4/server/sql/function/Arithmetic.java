package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.term.Constant;
import io.z4.server.sql.term.FunctionCall;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.Kind;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.RoundingMode;
import java.util.function.BinaryOperator;
import java.util.function.DoubleBinaryOperator;
import java.util.function.IntBinaryOperator;
import java.util.function.LongBinaryOperator;

/** The arithmetic and bit operators. Overflow is an error, and division by zero is NULL. */
final class Arithmetic {
  /** MySQL's {@code div_precision_increment}. */
  static final int QUOTIENT_DECIMALS = 4;

  /** MySQL computes a quotient's decimals nine at a time. */
  private static final int DECIMALS_PER_STEP = 9;

  private static final int MAX_HIDDEN_SCALE = 72;

  private Arithmetic() {}

  static void addTo(Library library) {
    operator(library, "+", Math::max, Math::addExact, BigDecimal::add, Double::sum);
    operator(library, "-", Math::max, Math::subtractExact, BigDecimal::subtract, (x, y) -> x - y);
    operator(
        library, "*", Integer::sum, Math::multiplyExact, BigDecimal::multiply, (x, y) -> x * y);
    library.define(
        "/",
        "nn",
        use ->
            isReal(use)
                ? dividing(use, SqlType.DOUBLE, a -> finite(a.real(0) / a.real(1), "/"))
                : dividing(
                    use,
                    SqlType.of(Kind.DECIMAL, use.scale(0) + QUOTIENT_DECIMALS),
                    a -> fit(quotient(a.decimal(0), a.decimal(1)), a.resultType(), "/")));
    library.define(
        "DIV",
        "nn",
        use ->
            dividing(
                use,
                wholeType(use),
                a ->
                    fit(
                        a.decimal(0).divide(a.decimal(1), 0, RoundingMode.DOWN),
                        a.resultType(),
                        "DIV")));
    library.define("%, MOD", "nn", Arithmetic::remainder);
    library.define("UNARY -", "n", Arithmetic::negation);
    bitwise(library, "&", (x, y) -> x & y);
    bitwise(library, "|", (x, y) -> x | y);
    bitwise(library, "^", (x, y) -> x ^ y);
    bitwise(library, "<<", (x, y) -> y < 0 || y > 63 ? 0 : x << y);
    bitwise(library, ">>", (x, y) -> y < 0 || y > 63 ? 0 : x >>> y);
    library.strict("~", "B", SqlType.UNSIGNED, a -> Numbers.unsigned(~a.integer(0)));
    library.strict("BIT_COUNT", "B", SqlType.INTEGER, a -> (long) Long.bitCount(a.integer(0)));
  }

  static BigDecimal quotient(BigDecimal dividend, BigDecimal divisor) {
    int steps =
        (Math.max(0, dividend.scale())
                + Math.max(0, divisor.scale())
                + QUOTIENT_DECIMALS
                + DECIMALS_PER_STEP
                - 1)
            / DECIMALS_PER_STEP;
    return dividend.divide(divisor, steps * DECIMALS_PER_STEP, RoundingMode.DOWN);
  }

  /** An exact result as a value of an exact type, or an error if it is out of that type's range. */
  static Object fit(BigDecimal number, SqlType type, String operation) {
    if (type.kind() == Kind.DECIMAL) {
      if (number.precision() - number.scale() > Numbers.MAX_DIGITS) {
        throw Numbers.outOfRange("DECIMAL", operation);
      }
      return number.scale() > MAX_HIDDEN_SCALE
          ? number.setScale(MAX_HIDDEN_SCALE, RoundingMode.DOWN)
          : number;
    }
    BigInteger whole = number.toBigInteger();
    boolean signed = type.kind() == Kind.INTEGER;
    if (signed ? whole.bitLength() > 63 : whole.signum() < 0 || whole.bitLength() > 64) {
      throw Numbers.outOfRange(signed ? "BIGINT" : "BIGINT UNSIGNED", operation);
    }
    return signed ? (Object) whole.longValue() : new BigDecimal(whole);
  }

  static double finite(double value, String operation) {
    if (!Double.isFinite(value)) {
      throw Numbers.outOfRange("DOUBLE", operation);
    }
    return value;
  }

  /** {@code scale} gives the result's decimals from those of the operands. */
  private static void operator(
      Library library,
      String name,
      IntBinaryOperator scale,
      LongBinaryOperator whole,
      BinaryOperator<BigDecimal> exact,
      DoubleBinaryOperator real) {
    FunctionCall.Body ofIntegers =
        a -> {
          try {
            return whole.applyAsLong(a.integer(0), a.integer(1));
          } catch (ArithmeticException e) {
            throw Numbers.outOfRange("BIGINT", a.integer(0) + " " + name + " " + a.integer(1));
          }
        };
    library.define(
        name,
        "nn",
        use -> {
          if (isReal(use)) {
            return use.strict(
                SqlType.DOUBLE, a -> finite(real.applyAsDouble(a.real(0), a.real(1)), name));
          }
          SqlType type =
              use.kind(0).isWhole() && use.kind(1).isWhole()
                  ? wholeType(use)
                  : SqlType.of(Kind.DECIMAL, scale.applyAsInt(use.scale(0), use.scale(1)));
          return type.kind() == Kind.INTEGER
              ? use.strict(type, ofIntegers)
              : use.strict(type, a -> fit(exact.apply(a.decimal(0), a.decimal(1)), type, name));
        });
  }

  private static Term remainder(Use use) {
    if (isReal(use)) {
      return dividing(use, SqlType.DOUBLE, a -> a.real(0) % a.real(1));
    }
    if (use.kind(0) == Kind.INTEGER && use.kind(1) == Kind.INTEGER) {
      return dividing(use, SqlType.INTEGER, a -> a.integer(0) % a.integer(1));
    }
    SqlType type =
        use.kind(0).isWhole() && use.kind(1).isWhole()
            ? SqlType.of(use.kind(0))
            : SqlType.of(Kind.DECIMAL, Math.max(use.scale(0), use.scale(1)));
    return dividing(use, type, a -> fit(a.decimal(0).remainder(a.decimal(1)), type, "%"));
  }

  private static Term negation(Use use) {
    if (use.kind(0) == Kind.DOUBLE) {
      return use.strict(SqlType.DOUBLE, a -> -a.real(0));
    }
    // A constant whose negative does not fit an integer becomes a decimal.
    Object constant = Constant.valueOf(use.argument(0));
    boolean fits =
        constant == null || Numbers.decimal(constant).negate().toBigInteger().bitLength() < 64;
    SqlType type =
        use.kind(0).isWhole() && fits ? SqlType.INTEGER : SqlType.of(Kind.DECIMAL, use.scale(0));
    return use.strict(type, a -> fit(a.decimal(0).negate(), type, "-"));
  }

  private static Term dividing(Use use, SqlType type, FunctionCall.Body body) {
    return use.strict(
        type,
        a -> {
          if (a.real(1) == 0) {
            a.context().warnings().warn(ErrorCode.DIVISION_BY_ZERO, "Division by 0");
            return null;
          }
          return body.apply(a);
        });
  }

  private static void bitwise(Library library, String operator, LongBinaryOperator operation) {
    library.define(
        operator,
        "xx",
        use -> {
          if (use.kind(0) == Kind.BINARY
              && use.argument(0).type().origin() != SqlType.Origin.HEX_LITERAL) {
            throw SqlException.unsupported("bit operations on binary strings");
          }
          return use.map(use.casts()::bits)
              .strict(
                  SqlType.UNSIGNED,
                  a -> Numbers.unsigned(operation.applyAsLong(a.integer(0), a.integer(1))));
        });
  }

  private static boolean isReal(Use use) {
    return use.kind(0) == Kind.DOUBLE || use.kind(1) == Kind.DOUBLE;
  }

  private static SqlType wholeType(Use use) {
    return use.kind(0) == Kind.UNSIGNED || use.kind(1) == Kind.UNSIGNED
        ? SqlType.UNSIGNED
        : SqlType.INTEGER;
  }
}
