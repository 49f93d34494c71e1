package io.z4.server.sql.function;

import io.z4.server.sql.term.Args;
import io.z4.server.sql.term.Constant;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.Kind;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.DoubleUnaryOperator;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;

/** Functions of numbers. */
final class MathFunctions {
  private MathFunctions() {}

  static void addTo(Library library) {
    library.define(
        "ABS",
        "n",
        use -> keepingKind(use, use.scale(0), a -> a.decimal(0).abs(), a -> Math.abs(a.real(0))));
    library.define("CEIL, CEILING", "n", use -> toWhole(use, RoundingMode.CEILING, Math::ceil));
    library.define("FLOOR", "n", use -> toWhole(use, RoundingMode.FLOOR, Math::floor));
    library.define("ROUND", "n|i", use -> round(use, RoundingMode.HALF_UP, Math::rint));
    library.define(
        "TRUNCATE",
        "ni",
        use -> round(use, RoundingMode.DOWN, x -> x < 0 ? Math.ceil(x) : Math.floor(x)));
    library.strict("SIGN", "n", SqlType.INTEGER, a -> (long) Math.signum(a.real(0)));
    library.strict("PI", "", SqlType.DOUBLE, a -> Math.PI);
    library.strict(
        "POW, POWER",
        "dd",
        SqlType.DOUBLE,
        a -> Arithmetic.finite(Math.pow(a.real(0), a.real(1)), "POW"));
    library.strict(
        "ATAN, ATAN2",
        "d|d",
        SqlType.DOUBLE,
        a -> a.count() == 1 ? Math.atan(a.real(0)) : Math.atan2(a.real(0), a.real(1)));
    library.strict(
        "LOG",
        "d|d",
        SqlType.DOUBLE,
        a -> {
          double log =
              a.count() == 1 ? Math.log(a.real(0)) : Math.log(a.real(1)) / Math.log(a.real(0));
          return Double.isFinite(log) && a.real(0) > 0 ? log : null;
        });
    real(library, "LN", x -> x > 0 ? Math.log(x) : Double.NaN);
    real(
        library,
        "LOG2",
        x ->
            x == Math.scalb(1.0, Math.getExponent(x)) && x > 0
                ? Math.getExponent(x)
                : x > 0 ? Math.log(x) / Math.log(2) : Double.NaN);
    real(library, "LOG10", x -> x > 0 ? Math.log10(x) : Double.NaN);
    real(library, "EXP", Math::exp);
    real(library, "SQRT", Math::sqrt);
    real(library, "SIN", Math::sin);
    real(library, "COS", Math::cos);
    real(library, "TAN", Math::tan);
    real(library, "COT", x -> 1 / Math.tan(x));
    real(library, "ASIN", Math::asin);
    real(library, "ACOS", Math::acos);
    real(library, "DEGREES", Math::toDegrees);
    real(library, "RADIANS", Math::toRadians);
    library.define(
        "RAND",
        "|i",
        use -> {
          if (!use.arguments().isEmpty()) {
            throw SqlException.unsupported("a seed for RAND");
          }
          return use.changing(SqlType.DOUBLE, a -> ThreadLocalRandom.current().nextDouble());
        });
    library.strict(
        "FORMAT",
        "ni",
        SqlType.TEXT,
        a -> {
          int decimals = (int) Math.max(0, Math.min(SqlType.MAX_DECIMAL_SCALE, a.integer(1)));
          return String.format(
              Locale.US,
              "%,." + decimals + "f",
              a.decimal(0).setScale(decimals, RoundingMode.HALF_UP));
        });
  }

  /** A function that is NULL outside its domain. */
  private static void real(Library library, String name, DoubleUnaryOperator function) {
    library.strict(
        name,
        "d",
        SqlType.DOUBLE,
        a -> {
          double result = function.applyAsDouble(a.real(0));
          return Double.isNaN(result) ? null : Arithmetic.finite(result, name);
        });
  }

  private static Term keepingKind(
      Use use, int scale, Function<Args, BigDecimal> exact, ToDoubleFunction<Args> real) {
    SqlType type = SqlType.of(use.kind(0), scale);
    return type.kind() == Kind.DOUBLE
        ? use.strict(type, a -> Arithmetic.finite(real.applyAsDouble(a), use.name()))
        : use.strict(type, a -> Arithmetic.fit(exact.apply(a), type, use.name()));
  }

  private static Term toWhole(Use use, RoundingMode mode, DoubleUnaryOperator real) {
    Term whole =
        keepingKind(
            use, 0, a -> a.decimal(0).setScale(0, mode), a -> real.applyAsDouble(a.real(0)));
    if (use.kind(0) != Kind.DECIMAL
        || (Constant.valueOf(whole) instanceof BigDecimal known && known.precision() > 18)) {
      return whole;
    }
    return use.context()
        .strict(
            "WHOLE",
            SqlType.INTEGER,
            List.of(whole),
            a -> Arithmetic.fit(a.decimal(0), SqlType.INTEGER, use.name()));
  }

  private static Term round(Use use, RoundingMode mode, DoubleUnaryOperator toWhole) {
    Object fixed = use.arguments().size() == 1 ? (Object) 0L : Constant.valueOf(use.argument(1));
    int scale =
        fixed instanceof Long decimals ? Math.min(decimals(decimals), use.scale(0)) : use.scale(0);
    return keepingKind(
        use,
        scale,
        a -> a.decimal(0).setScale(Math.min(scale, decimals(a.integer(1, 0))), mode),
        a -> {
          int decimals = decimals(a.integer(1, 0));
          double factor = Math.pow(10, Math.abs(decimals));
          if (decimals < 0) {
            return toWhole.applyAsDouble(a.real(0) / factor) * factor;
          }
          return Double.isFinite(a.real(0) * factor)
              ? toWhole.applyAsDouble(a.real(0) * factor) / factor
              : a.real(0);
        });
  }

  private static int decimals(long asked) {
    return (int) Math.max(-Double.MAX_EXPONENT / 4, Math.min(Double.MAX_EXPONENT / 4, asked));
  }
}
