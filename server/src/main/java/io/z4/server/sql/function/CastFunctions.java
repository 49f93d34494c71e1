package io.z4.server.sql.function;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.Collation;
import io.z4.server.sql.value.Kind;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.RoundingMode;
import java.util.Arrays;

/** CAST, CONVERT and COLLATE. */
final class CastFunctions {
  private static final long DEFAULT_PRECISION = 10;

  private CastFunctions() {}

  static void addTo(Library library) {
    library.define(
        "CAST AS CHAR, CAST AS CHARACTER, CAST AS NCHAR",
        "t|i",
        use -> {
          Term text = use.casts().to(SqlType.TEXT, use.argument(0));
          return use.arguments().size() == 1
              ? text
              : use.strict(SqlType.TEXT, a -> StringFunctions.slice(a.text(0), 0, a.integer(1)));
        });
    library.define(
        "CAST AS BINARY",
        "b|i",
        use ->
            use.arguments().size() == 1
                ? use.casts().to(SqlType.BINARY, use.argument(0))
                : use.strict(
                    SqlType.BINARY,
                    a -> {
                      a.reserve((double) a.integer(1));
                      return Values.binary(
                          Arrays.copyOf(Values.bytesOf(a.text(0)), (int) a.integer(1)));
                    }));
    library.define(
        "CAST AS SIGNED",
        "x",
        use ->
            use.casts()
                .to(
                    SqlType.INTEGER,
                    use.kind(0) == Kind.DECIMAL || use.kind(0) == Kind.DOUBLE
                        ? use.argument(0)
                        : use.casts().bits(use.argument(0))));
    library.strict("CAST AS UNSIGNED", "B", SqlType.UNSIGNED, a -> Numbers.unsigned(a.integer(0)));
    library.define("CAST AS DOUBLE, CAST AS REAL", "d", use -> use.argument(0));
    library.define("CAST AS DECIMAL, CAST AS DEC", "x|ii", CastFunctions::decimal);
    library.define("CAST AS DATE, DATE", "x", use -> use.casts().to(SqlType.DATE, use.argument(0)));
    library.define(
        "CAST AS DATETIME",
        "D|i",
        use ->
            use.strict(
                SqlType.of(Kind.DATETIME, timeScale(use, 1)),
                a -> SqlTimes.inRange(SqlTimes.round(a.integer(0), a.resultType().scale()))));
    library.define(
        "CAST AS TIME",
        "T|i",
        use ->
            use.strict(
                SqlType.of(Kind.TIME, timeScale(use, 1)),
                a ->
                    Long.signum(a.integer(0))
                        * SqlTimes.round(Math.abs(a.integer(0)), a.resultType().scale())));
    library.define(
        "CAST AS JSON",
        "x",
        use ->
            use.kind(0).isString()
                ? use.casts().document(use.argument(0), "cast_as_json", 1)
                : use.casts().json(use.argument(0)));
    library.define("CONVERT USING", "xt", CastFunctions::convert);
    library.define(
        "COLLATE",
        "xt",
        use -> {
          String name = use.constant(1, String.class, "");
          if (name.equalsIgnoreCase("binary")) {
            return use.casts().binary(use.argument(0));
          }
          Collation collation = Collation.require(name);
          if (use.kind(0) == Kind.BINARY) {
            throw new SqlException(
                ErrorCode.COLLATION_CHARSET_MISMATCH,
                "COLLATION '" + name + "' is not valid for CHARACTER SET 'binary'");
          }
          return use.casts()
              .to(SqlType.text(collation, SqlType.Origin.COLLATE_CLAUSE), use.argument(0));
        });
  }

  /** The decimals of a second that an optional argument asks for. */
  static int timeScale(Use use, int index) {
    return atMost(use.constant(index, Long.class, 0L), SqlType.MAX_TIME_SCALE);
  }

  private static int atMost(long digits, int most) {
    if (digits < 0 || digits > most) {
      throw new SqlException(
          ErrorCode.TOO_BIG_PRECISION,
          "Too-big precision " + digits + " specified. Maximum is " + most);
    }
    return (int) digits;
  }

  private static Term decimal(Use use) {
    int precision = atMost(use.constant(1, Long.class, DEFAULT_PRECISION), Numbers.MAX_DIGITS);
    int scale =
        atMost(use.constant(2, Long.class, 0L), Math.min(precision, SqlType.MAX_DECIMAL_SCALE));
    BigDecimal greatest =
        new BigDecimal(BigInteger.TEN.pow(precision).subtract(BigInteger.ONE), scale);
    return use.map(use.casts()::decimal)
        .strict(
            SqlType.of(Kind.DECIMAL, scale),
            a ->
                a.decimal(0)
                    .min(greatest)
                    .max(greatest.negate())
                    .setScale(scale, RoundingMode.HALF_UP));
  }

  /** Text is always Unicode here, so a narrower character set only drops what it cannot hold. */
  private static Term convert(Use use) {
    ClientCharset charset = Collation.requireCharset(use.constant(1, String.class, ""));
    if (charset == ClientCharset.BINARY || charset.maxBytesPerCharacter() > 1) {
      return use.casts()
          .to(charset == ClientCharset.BINARY ? SqlType.BINARY : SqlType.TEXT, use.argument(0));
    }
    return use.map(use.casts()::string)
        .strict(
            SqlType.TEXT,
            a -> {
              String text =
                  charset.decode(
                      a.type(0).kind() == Kind.BINARY
                          ? Values.bytesOf(a.text(0))
                          : charset.encode(a.text(0)));
              return ClientCharset.isText(text) ? text : null;
            });
  }
}
