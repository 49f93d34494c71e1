package io.z4.server.sql.function;

import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.expr.FunctionCall;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.DoubleUnaryOperator;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/** Functions of numbers. */
final class MathFunctions {
  private MathFunctions() {}

  static void addTo(FunctionRegistry registry) {
    registry.define("ABS", "n", MathFunctions::absolute);
    registry.define("CEIL, CEILING", "n", call -> toWhole(call, RoundingMode.CEILING, Math::ceil));
    registry.define("FLOOR", "n", call -> toWhole(call, RoundingMode.FLOOR, Math::floor));
    registry.define("ROUND", "n|i", call -> round(call, RoundingMode.HALF_UP, Math::rint));
    registry.define(
        "TRUNCATE",
        "ni",
        call -> round(call, RoundingMode.DOWN, x -> x < 0 ? Math.ceil(x) : Math.floor(x)));
    registry.integer("SIGN", "n", a -> (long) Math.signum(a.real(0)));
    registry.strict("PI", "", SqlType.DOUBLE, a -> Math.PI);
    registry.strict(
        "POW, POWER",
        "dd",
        SqlType.DOUBLE,
        a -> Arithmetic.finite(Math.pow(a.real(0), a.real(1)), "POW"));
    registry.strict(
        "ATAN, ATAN2",
        "d|d",
        SqlType.DOUBLE,
        a -> a.count() == 1 ? Math.atan(a.real(0)) : Math.atan2(a.real(0), a.real(1)));
    registry.strict("LOG", "d|d", SqlType.DOUBLE, MathFunctions::log);
    real(registry, "LN", x -> x > 0 ? Math.log(x) : Double.NaN);
    real(registry, "LOG2", MathFunctions::log2);
    real(registry, "LOG10", x -> x > 0 ? Math.log10(x) : Double.NaN);
    real(registry, "EXP", Math::exp);
    real(registry, "SQRT", Math::sqrt);
    real(registry, "SIN", Math::sin);
    real(registry, "COS", Math::cos);
    real(registry, "TAN", Math::tan);
    real(registry, "COT", x -> 1 / Math.tan(x));
    real(registry, "ASIN", Math::asin);
    real(registry, "ACOS", Math::acos);
    real(registry, "DEGREES", Math::toDegrees);
    real(registry, "RADIANS", Math::toRadians);
    registry.define("RAND", "|i", MathFunctions::random);
    registry.strict("FORMAT", "ni", SqlType.TEXT, MathFunctions::format);
  }

  private static BoundExpr absolute(CallBuilder call) {
    return keepingKind(call, call.scale(0), a -> a.decimal(0).abs(), a -> Math.abs(a.real(0)));
  }

  private static @Nullable Double log(Args a) {
    double log = a.count() == 1 ? Math.log(a.real(0)) : Math.log(a.real(1)) / Math.log(a.real(0));
    return Double.isFinite(log) && a.real(0) > 0 ? log : null;
  }

  private static double log2(double x) {
    return x == Math.scalb(1.0, Math.getExponent(x)) && x > 0
        ? Math.getExponent(x)
        : x > 0 ? Math.log(x) / Math.log(2) : Double.NaN;
  }

  private static BoundExpr random(CallBuilder call) {
    if (!call.arguments().isEmpty()) {
      throw SqlException.unsupported("a seed for RAND");
    }
    return call.volatileCall(SqlType.DOUBLE, a -> ThreadLocalRandom.current().nextDouble());
  }

  private static String format(Args a) {
    int decimals = (int) Math.max(0, Math.min(SqlType.MAX_DECIMAL_SCALE, a.integer(1)));
    BigDecimal rounded = a.decimal(0).setScale(decimals, RoundingMode.HALF_UP);
    return String.format(Locale.US, "%,." + decimals + "f", rounded);
  }

  /** A function that is NULL outside its domain. */
  private static void real(FunctionRegistry registry, String name, DoubleUnaryOperator function) {
    registry.strict(
        name,
        "d",
        SqlType.DOUBLE,
        a -> {
          double result = function.applyAsDouble(a.real(0));
          return Double.isNaN(result) ? null : Arithmetic.finite(result, name);
        });
  }

  private static BoundExpr keepingKind(
      CallBuilder call, int scale, Function<Args, BigDecimal> exact, ToDoubleFunction<Args> real) {
    SqlType type = SqlType.of(call.kind(0), scale);
    return type.kind() == SqlKind.DOUBLE
        ? call.strict(type, a -> Arithmetic.finite(real.applyAsDouble(a), call.name()))
        : call.strict(type, a -> Arithmetic.fit(exact.apply(a), type, call.name()));
  }

  private static BoundExpr toWhole(CallBuilder call, RoundingMode mode, DoubleUnaryOperator real) {
    BoundExpr whole =
        keepingKind(
            call, 0, a -> a.decimal(0).setScale(0, mode), a -> real.applyAsDouble(a.real(0)));
    if (call.kind(0) != SqlKind.DECIMAL
        || (Constant.valueOf(whole) instanceof BigDecimal known && known.precision() > 18)) {
      return whole;
    }
    FunctionCall.Computation narrow =
        a -> Arithmetic.fit(a.decimal(0), SqlType.INTEGER, call.name());
    return call.context().strict("WHOLE", SqlType.INTEGER, List.of(whole), narrow);
  }

  private static BoundExpr round(CallBuilder call, RoundingMode mode, DoubleUnaryOperator toWhole) {
    Object fixed = call.count() == 1 ? (Object) 0L : Constant.valueOf(call.argument(1));
    int scale =
        fixed instanceof Long decimals
            ? Math.min(decimals(decimals), call.scale(0))
            : call.scale(0);
    return keepingKind(
        call,
        scale,
        a -> a.decimal(0).setScale(Math.min(scale, decimals(a.integer(1, 0))), mode),
        a -> round(a.real(0), decimals(a.integer(1, 0)), toWhole));
  }

  private static double round(double x, int decimals, DoubleUnaryOperator toWhole) {
    double factor = Math.pow(10, Math.abs(decimals));
    if (decimals < 0) {
      return toWhole.applyAsDouble(x / factor) * factor;
    }
    return Double.isFinite(x * factor) ? toWhole.applyAsDouble(x * factor) / factor : x;
  }

  private static int decimals(long asked) {
    return (int) Math.max(-Double.MAX_EXPONENT / 4, Math.min(Double.MAX_EXPONENT / 4, asked));
  }
}
