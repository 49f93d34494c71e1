package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.expr.FunctionCall;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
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

  static void addTo(FunctionRegistry registry) {
    operator(registry, "+", Math::max, Math::addExact, BigDecimal::add, Double::sum);
    operator(registry, "-", Math::max, Math::subtractExact, BigDecimal::subtract, (x, y) -> x - y);
    operator(
        registry, "*", Integer::sum, Math::multiplyExact, BigDecimal::multiply, (x, y) -> x * y);
    registry.define("/", "nn", Arithmetic::division);
    registry.define("DIV", "nn", Arithmetic::wholeQuotient);
    registry.define("%, MOD", "nn", Arithmetic::remainder);
    registry.define("UNARY -", "n", Arithmetic::negation);
    registry.define("&", "xx", call -> onBits(call, (x, y) -> x & y));
    registry.define("|", "xx", call -> onBits(call, (x, y) -> x | y));
    registry.define("^", "xx", call -> onBits(call, (x, y) -> x ^ y));
    registry.define("<<", "xx", call -> onBits(call, (x, y) -> y < 0 || y > 63 ? 0 : x << y));
    registry.define(">>", "xx", call -> onBits(call, (x, y) -> y < 0 || y > 63 ? 0 : x >>> y));
    registry.strict("~", "B", SqlType.UNSIGNED, a -> Numbers.unsigned(~a.integer(0)));
    registry.integer("BIT_COUNT", "B", a -> Long.bitCount(a.integer(0)));
  }

  static BigDecimal quotient(BigDecimal dividend, BigDecimal divisor) {
    int decimals = Math.max(0, dividend.scale()) + Math.max(0, divisor.scale()) + QUOTIENT_DECIMALS;
    int steps = (decimals + DECIMALS_PER_STEP - 1) / DECIMALS_PER_STEP;
    return dividend.divide(divisor, steps * DECIMALS_PER_STEP, RoundingMode.DOWN);
  }

  /** An exact result as a value of an exact type, or an error if it is out of that type's range. */
  static Object fit(BigDecimal number, SqlType type, String operation) {
    if (type.kind() == SqlKind.DECIMAL) {
      if (number.precision() - number.scale() > Numbers.MAX_DIGITS) {
        throw Numbers.outOfRange("DECIMAL", operation);
      }
      return number.scale() > MAX_HIDDEN_SCALE
          ? number.setScale(MAX_HIDDEN_SCALE, RoundingMode.DOWN)
          : number;
    }
    BigInteger whole = number.toBigInteger();
    boolean signed = type.kind() == SqlKind.INTEGER;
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

  private static BoundExpr wholeQuotient(CallBuilder call) {
    return dividingExactly(
        call, wholeType(call), "DIV", (x, y) -> x.divide(y, 0, RoundingMode.DOWN));
  }

  /** {@code scale} gives the result's decimals from those of the operands. */
  private static void operator(
      FunctionRegistry registry,
      String name,
      IntBinaryOperator scale,
      LongBinaryOperator whole,
      BinaryOperator<BigDecimal> exact,
      DoubleBinaryOperator real) {
    FunctionCall.Computation ofIntegers =
        a -> {
          try {
            return whole.applyAsLong(a.integer(0), a.integer(1));
          } catch (ArithmeticException e) {
            throw Numbers.outOfRange("BIGINT", a.integer(0) + " " + name + " " + a.integer(1));
          }
        };
    registry.define(
        name,
        "nn",
        call -> {
          if (isReal(call)) {
            return call.strict(
                SqlType.DOUBLE, a -> finite(real.applyAsDouble(a.real(0), a.real(1)), name));
          }
          SqlType type =
              call.kind(0).isWhole() && call.kind(1).isWhole()
                  ? wholeType(call)
                  : SqlType.of(SqlKind.DECIMAL, scale.applyAsInt(call.scale(0), call.scale(1)));
          return type.kind() == SqlKind.INTEGER
              ? call.strict(type, ofIntegers)
              : call.strict(type, a -> fit(exact.apply(a.decimal(0), a.decimal(1)), type, name));
        });
  }

  private static BoundExpr division(CallBuilder call) {
    SqlType exact = SqlType.of(SqlKind.DECIMAL, call.scale(0) + QUOTIENT_DECIMALS);
    return isReal(call)
        ? dividing(call, SqlType.DOUBLE, a -> finite(a.real(0) / a.real(1), "/"))
        : dividingExactly(call, exact, "/", Arithmetic::quotient);
  }

  private static BoundExpr remainder(CallBuilder call) {
    if (isReal(call)) {
      return dividing(call, SqlType.DOUBLE, a -> a.real(0) % a.real(1));
    }
    if (call.kind(0) == SqlKind.INTEGER && call.kind(1) == SqlKind.INTEGER) {
      return dividing(call, SqlType.INTEGER, a -> a.integer(0) % a.integer(1));
    }
    SqlType type =
        call.kind(0).isWhole() && call.kind(1).isWhole()
            ? SqlType.of(call.kind(0))
            : SqlType.of(SqlKind.DECIMAL, Math.max(call.scale(0), call.scale(1)));
    return dividingExactly(call, type, "%", BigDecimal::remainder);
  }

  private static BoundExpr negation(CallBuilder call) {
    if (call.kind(0) == SqlKind.DOUBLE) {
      return call.strict(SqlType.DOUBLE, a -> -a.real(0));
    }
    // A constant whose negative does not fit an integer becomes a decimal.
    Object constant = Constant.valueOf(call.argument(0));
    boolean fits =
        constant == null || Numbers.decimal(constant).negate().toBigInteger().bitLength() < 64;
    SqlType type =
        call.kind(0).isWhole() && fits
            ? SqlType.INTEGER
            : SqlType.of(SqlKind.DECIMAL, call.scale(0));
    return call.strict(type, a -> fit(a.decimal(0).negate(), type, "-"));
  }

  private static BoundExpr dividingExactly(
      CallBuilder call, SqlType type, String name, BinaryOperator<BigDecimal> operation) {
    return dividing(call, type, a -> fit(operation.apply(a.decimal(0), a.decimal(1)), type, name));
  }

  private static BoundExpr dividing(CallBuilder call, SqlType type, FunctionCall.Computation body) {
    return call.strict(
        type,
        a -> {
          if (a.real(1) == 0) {
            a.context().warn(ErrorCode.DIVISION_BY_ZERO, "Division by 0");
            return null;
          }
          return body.apply(a);
        });
  }

  private static BoundExpr onBits(CallBuilder call, LongBinaryOperator operation) {
    if (call.kind(0) == SqlKind.BINARY
        && call.argument(0).type().origin() != SqlType.Origin.HEX_LITERAL) {
      throw SqlException.unsupported("bit operations on binary strings");
    }
    return call.map(call.casts()::bits)
        .strict(
            SqlType.UNSIGNED,
            a -> Numbers.unsigned(operation.applyAsLong(a.integer(0), a.integer(1))));
  }

  private static boolean isReal(CallBuilder call) {
    return call.kind(0) == SqlKind.DOUBLE || call.kind(1) == SqlKind.DOUBLE;
  }

  private static SqlType wholeType(CallBuilder call) {
    return call.kind(0) == SqlKind.UNSIGNED || call.kind(1) == SqlKind.UNSIGNED
        ? SqlType.UNSIGNED
        : SqlType.INTEGER;
  }
}
