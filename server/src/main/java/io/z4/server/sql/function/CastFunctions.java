package io.z4.server.sql.function;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.value.Collation;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.RoundingMode;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** CAST, CONVERT and COLLATE. */
final class CastFunctions {
  private static final long DEFAULT_PRECISION = 10;

  private CastFunctions() {}

  static void addTo(FunctionRegistry registry) {
    registry.define("CAST AS CHAR, CAST AS CHARACTER, CAST AS NCHAR", "t|i", CastFunctions::text);
    registry.define("CAST AS BINARY", "b|i", CastFunctions::binary);
    registry.define("CAST AS SIGNED", "x", CastFunctions::signed);
    registry.strict("CAST AS UNSIGNED", "B", SqlType.UNSIGNED, a -> Numbers.unsigned(a.integer(0)));
    registry.define("CAST AS DOUBLE, CAST AS REAL", "d", call -> call.argument(0));
    registry.define("CAST AS DECIMAL, CAST AS DEC", "x|ii", CastFunctions::decimal);
    registry.define("CAST AS DATE, DATE", "x", call -> call.firstAs(SqlType.DATE));
    registry.define("CAST AS DATETIME", "D|i", call -> rounding(call, SqlKind.DATETIME));
    registry.define("CAST AS TIME", "T|i", call -> rounding(call, SqlKind.TIME));
    registry.define("CAST AS JSON", "x", CastFunctions::json);
    registry.define("CONVERT USING", "xt", CastFunctions::convert);
    registry.define("COLLATE", "xt", CastFunctions::collate);
  }

  /** The decimals of a second that an optional argument asks for. */
  static int timeScale(CallBuilder call, int index) {
    return atMost(call.constant(index, Long.class, 0L), SqlType.MAX_TIME_SCALE);
  }

  private static BoundExpr binary(CallBuilder call) {
    return call.count() == 1
        ? call.firstAs(SqlType.BINARY)
        : call.strict(SqlType.BINARY, CastFunctions::resized);
  }

  private static BoundExpr signed(CallBuilder call) {
    return call.kind(0) == SqlKind.DECIMAL || call.kind(0) == SqlKind.DOUBLE
        ? call.firstAs(SqlType.INTEGER)
        : call.map(call.casts()::bits).firstAs(SqlType.INTEGER);
  }

  private static BoundExpr json(CallBuilder call) {
    return call.kind(0).isString()
        ? call.casts().document(call.argument(0), "cast_as_json", 1)
        : call.casts().json(call.argument(0));
  }

  private static BoundExpr text(CallBuilder call) {
    BoundExpr text = call.firstAs(SqlType.TEXT);
    return call.count() == 1
        ? text
        : call.strict(SqlType.TEXT, a -> StringFunctions.slice(a.text(0), 0, a.integer(1)));
  }

  private static BoundExpr rounding(CallBuilder call, SqlKind kind) {
    int scale = timeScale(call, 1);
    return call.strict(
        SqlType.of(kind, scale),
        kind == SqlKind.TIME
            ? a -> Long.signum(a.integer(0)) * SqlTimes.round(Math.abs(a.integer(0)), scale)
            : a -> SqlTimes.inRange(SqlTimes.round(a.integer(0), scale)));
  }

  private static BoundExpr collate(CallBuilder call) {
    String name = call.constant(1, String.class, "");
    if (name.equalsIgnoreCase("binary")) {
      return call.casts().binary(call.argument(0));
    }
    Collation collation = Collation.require(name);
    if (call.kind(0) == SqlKind.BINARY) {
      throw new SqlException(
          ErrorCode.COLLATION_CHARSET_MISMATCH,
          "COLLATION '" + name + "' is not valid for CHARACTER SET 'binary'");
    }
    return call.firstAs(SqlType.text(collation, SqlType.Origin.COLLATE_CLAUSE));
  }

  private static String resized(Args a) {
    a.reserve((double) a.integer(1));
    return Values.binary(Arrays.copyOf(Values.bytesOf(a.text(0)), (int) a.integer(1)));
  }

  private static int atMost(long digits, int most) {
    if (digits < 0 || digits > most) {
      throw new SqlException(
          ErrorCode.TOO_BIG_PRECISION,
          "Too-big precision " + digits + " specified. Maximum is " + most);
    }
    return (int) digits;
  }

  private static BoundExpr decimal(CallBuilder call) {
    int precision = atMost(call.constant(1, Long.class, DEFAULT_PRECISION), Numbers.MAX_DIGITS);
    int scale =
        atMost(call.constant(2, Long.class, 0L), Math.min(precision, SqlType.MAX_DECIMAL_SCALE));
    BigDecimal greatest =
        new BigDecimal(BigInteger.TEN.pow(precision).subtract(BigInteger.ONE), scale);
    BigDecimal least = greatest.negate();
    return call.map(call.casts()::decimal)
        .strict(
            SqlType.of(SqlKind.DECIMAL, scale),
            a -> a.decimal(0).min(greatest).max(least).setScale(scale, RoundingMode.HALF_UP));
  }

  /** Text is always Unicode here, so a narrower character set only drops what it cannot hold. */
  private static BoundExpr convert(CallBuilder call) {
    ClientCharset charset = Collation.requireCharset(call.constant(1, String.class, ""));
    if (charset == ClientCharset.BINARY || charset.maxBytesPerCharacter() > 1) {
      return call.firstAs(charset == ClientCharset.BINARY ? SqlType.BINARY : SqlType.TEXT);
    }
    return call.map(call.casts()::string).strict(SqlType.TEXT, a -> recoded(a, charset));
  }

  private static @Nullable String recoded(Args a, ClientCharset charset) {
    boolean binary = a.type(0).kind() == SqlKind.BINARY;
    String text = charset.decode(binary ? Values.bytesOf(a.text(0)) : charset.encode(a.text(0)));
    return ClientCharset.isText(text) ? text : null;
  }
}
