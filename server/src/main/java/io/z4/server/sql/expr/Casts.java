package io.z4.server.sql.expr;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.value.JsonText;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlTimes;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.TimeText;
import io.z4.server.sql.value.Values;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.RoundingMode;
import java.time.ZoneOffset;
import java.util.Arrays;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** MySQL's conversions between types. Each wraps an expression in one that converts its value. */
public record Casts(StatementContext context) {
  /** The name of the call that changes an expression's type and not its value. */
  public static final String RETYPED = "AS";

  /** The name of the call that converts a value. */
  public static final String CONVERTED = "CONVERT";

  /** Converts an expression to exactly this type. */
  public BoundExpr to(SqlType type, BoundExpr expr) {
    BoundExpr converted = toKindOf(type, expr);
    return converted.type().equals(type) ? converted : retyped(type, converted);
  }

  /** As {@link #to}, but may keep the scale and the origin, which comparisons ignore. */
  public BoundExpr toKindOf(SqlType type, BoundExpr expr) {
    return switch (type.kind()) {
      case NULL -> expr;
      case INTEGER -> integer(expr);
      case UNSIGNED, DECIMAL -> decimal(expr);
      case DOUBLE -> real(expr);
      case TEXT -> {
        BoundExpr text = text(expr);
        yield text.type().collation() == type.collation() ? text : retyped(type, text);
      }
      case BINARY -> binary(expr);
      case DATE ->
          convert(
              SqlType.DATE, dateTime(expr), a -> a.integer(0) - SqlTimes.timeOfDay(a.integer(0)));
      case DATETIME -> dateTime(expr);
      case TIME -> time(expr);
      case JSON -> json(expr);
    };
  }

  /** Changes only the type, for an expression whose values have the right Java class already. */
  public BoundExpr retyped(SqlType type, BoundExpr expr) {
    return expr instanceof Constant constant
        ? new Constant(type, constant.value())
        : context.lazy(RETYPED, type, List.of(expr), a -> a.get(0));
  }

  /** An expression whose values are the {@link Values#key}s of this one's. */
  public BoundExpr key(BoundExpr expr) {
    return switch (expr.kind()) {
      case NULL, INTEGER, BINARY, DATE, DATETIME, TIME -> expr;
      case UNSIGNED, DECIMAL, DOUBLE -> call("KEY", expr.type(), expr, a -> a.key(0));
      case TEXT, JSON -> call("KEY", SqlType.BINARY, expr, a -> a.key(0));
    };
  }

  /** Drops the decimals that a quotient has beyond its type's, as MySQL does when it stores one. */
  public BoundExpr rounded(BoundExpr expr) {
    return expr.kind() == SqlKind.DECIMAL
        ? call("STORED", expr.type(), expr, a -> Values.rounded(a.decimal(0), a.type(0)))
        : expr;
  }

  /** Converts a condition to an integer that is not 0 where the condition is true. */
  public BoundExpr truth(BoundExpr expr) {
    return expr.kind() == SqlKind.INTEGER
        ? expr
        : convert(SqlType.BOOLEAN, number(expr), a -> a.real(0) == 0 ? 0L : 1L);
  }

  /** Converts an operand of arithmetic to an integer, a decimal or a double. */
  public BoundExpr number(BoundExpr expr) {
    SqlType type = expr.type();
    if (type.origin() == SqlType.Origin.HEX_LITERAL) {
      return convert(
          SqlType.UNSIGNED,
          expr,
          a -> Numbers.unsigned(new BigInteger(1, Values.bytesOf(a.text(0))).longValue()));
    }
    if (type.kind().isTemporal()) {
      SqlType decimal = SqlType.of(SqlKind.DECIMAL, type.scale());
      BoundExpr digits = convert(decimal, expr, a -> SqlTimes.toNumber(a.integer(0), type));
      return type.scale() == 0 ? integer(digits) : digits;
    }
    return type.kind().isNumber()
        ? expr
        : convert(SqlType.DOUBLE, digits(expr), a -> prefix(a, "DOUBLE").toDouble());
  }

  public BoundExpr real(BoundExpr expr) {
    BoundExpr number = number(expr);
    return number.kind() == SqlKind.DOUBLE
        ? number
        : convert(SqlType.DOUBLE, number, a -> a.real(0));
  }

  public BoundExpr decimal(BoundExpr expr) {
    if (isReadFromText(expr)) {
      SqlType type = SqlType.of(SqlKind.DECIMAL, SqlType.MAX_DECIMAL_SCALE);
      return convert(type, digits(expr), a -> prefix(a, "DECIMAL").toDecimal());
    }
    BoundExpr number = number(expr);
    int scale = number.kind() == SqlKind.DOUBLE ? SqlType.MAX_DECIMAL_SCALE : 0;
    return number.kind() == SqlKind.DECIMAL || number.kind() == SqlKind.UNSIGNED
        ? number
        : convert(SqlType.of(SqlKind.DECIMAL, scale), number, a -> a.decimal(0));
  }

  /** A number outside the range becomes the nearest one inside. */
  public BoundExpr integer(BoundExpr expr) {
    return expr.kind() == SqlKind.INTEGER
        ? expr
        : convert(SqlType.INTEGER, whole(expr), a -> Numbers.toLong(a.decimal(0)));
  }

  /** Converts an expression to the 64 bits of its value as a signed or an unsigned integer. */
  public BoundExpr bits(BoundExpr expr) {
    return expr.kind() == SqlKind.INTEGER
        ? expr
        : call("BITS", SqlType.INTEGER, whole(expr), a -> Numbers.toBits(a.decimal(0)));
  }

  /** A binary string that is not UTF-8 becomes NULL. */
  public BoundExpr text(BoundExpr expr) {
    return switch (expr.kind()) {
      case TEXT -> expr;
      case BINARY -> convert(SqlType.TEXT, expr, this::decode);
      case JSON -> convert(SqlType.EXACT_TEXT, expr, a -> jsonText(a, a.value(0)));
      default -> convert(SqlType.TEXT, expr, a -> Values.format(a.value(0), a.type(0)));
    };
  }

  /** The text of a JSON value, within the limits of a call. */
  public static String jsonText(Args call, Object value) {
    call.reserve((double) JsonText.maxLength(value, false));
    return JsonText.format(value);
  }

  /** As {@link #jsonText}, but a string gets no quotes. */
  public static String unquoted(Args call, Object value) {
    return value instanceof String text ? text : jsonText(call, value);
  }

  public BoundExpr binary(BoundExpr expr) {
    return expr.kind() == SqlKind.BINARY
        ? expr
        : convert(SqlType.BINARY, text(expr), a -> Values.binary(a.text(0).getBytes(UTF_8)));
  }

  /** Converts an expression to text, unless it is a binary string. */
  public BoundExpr string(BoundExpr expr) {
    return expr.kind() == SqlKind.BINARY ? expr : text(expr);
  }

  /** A date becomes its midnight, a time becomes that time today, and invalid text NULL. */
  public BoundExpr dateTime(BoundExpr expr) {
    SqlType type = SqlType.of(SqlKind.DATETIME, timeScale(expr));
    return switch (expr.kind()) {
      case DATETIME -> expr;
      case DATE -> retyped(type, expr);
      case TIME -> {
        long now = SqlTimes.toZone(context.nowMicros(), context.zone());
        yield convert(type, expr, a -> now - SqlTimes.timeOfDay(now) + a.integer(0));
      }
      default -> convert(type, digits(expr), a -> readMicros(a.text(0), true));
    };
  }

  /** A date and time loses its date. Text that is not a time becomes NULL. */
  public BoundExpr time(BoundExpr expr) {
    SqlType type = SqlType.of(SqlKind.TIME, timeScale(expr));
    return switch (expr.kind()) {
      case TIME -> expr;
      case DATE, DATETIME -> convert(type, expr, a -> SqlTimes.timeOfDay(a.integer(0)));
      default -> convert(type, digits(expr), a -> readMicros(a.text(0), false));
    };
  }

  /** Parses a date, or a time too unless {@code needsDate}. Warns of invalid or trailing text. */
  public @Nullable TimeText readTime(String text, boolean needsDate) {
    TimeText time =
        needsDate
            ? TimeText.dateTime(text, context.zone())
            : TimeText.timeOrDateTime(text, context.zone());
    if (time == null || !time.whole()) {
      context.warnOfTruncation(needsDate ? "datetime" : "time", text);
    }
    return time;
  }

  /** How many decimals of a second an expression has when it is read as a time. */
  public static int timeScale(BoundExpr expr) {
    if (Constant.valueOf(expr) instanceof String text) {
      TimeText time = TimeText.timeOrDateTime(text, ZoneOffset.UTC);
      return time == null ? 0 : time.type().scale();
    }
    return expr.kind().isExact() || expr.kind().isTemporal()
        ? expr.type().scale()
        : SqlType.MAX_TIME_SCALE;
  }

  /** The expression as a value inside a JSON document: a string stays a string. */
  public BoundExpr json(BoundExpr expr) {
    SqlType type = expr.type();
    return type.kind() == SqlKind.JSON
        ? expr
        : convert(SqlType.JSON, expr, a -> jsonValue(a, type));
  }

  private static Object jsonValue(Args a, SqlType type) {
    return switch (type.kind()) {
      case INTEGER ->
          type.origin() == SqlType.Origin.CONDITION ? (Object) (a.integer(0) != 0) : a.value(0);
      case UNSIGNED, DECIMAL -> Values.rounded(a.decimal(0), type);
      case BINARY ->
          "base64:type15:" + Base64.getEncoder().encodeToString(Values.bytesOf(a.text(0)));
      case DATE, DATETIME, TIME ->
          SqlTimes.format(a.integer(0), SqlType.of(type.kind(), SqlType.MAX_TIME_SCALE));
      case NULL, DOUBLE, TEXT, JSON -> a.value(0);
    };
  }

  /** The expression as a JSON document: a string is parsed. */
  public BoundExpr document(BoundExpr expr, String function, int position) {
    String where = " in argument " + position + " to function " + function.toLowerCase(Locale.ROOT);
    return switch (expr.kind()) {
      case JSON, NULL -> json(expr);
      case BINARY ->
          throw new SqlException(
              ErrorCode.INVALID_JSON_CHARSET,
              "Cannot create a JSON value from a string with CHARACTER SET 'binary'; use CAST(..."
                  + " AS CHAR)"
                  + where);
      case TEXT -> call("PARSE", SqlType.JSON, expr, a -> parseJson(a, where));
      default ->
          throw new SqlException(
              ErrorCode.INVALID_TYPE_FOR_JSON,
              "Invalid data type for JSON data%s; a JSON string or JSON type is required"
                  .formatted(where));
    };
  }

  /** Parses a call's first argument. {@code where} tells the user which argument is invalid. */
  public static Object parseJson(Args call, String where) {
    Object document = JsonText.parse(call.text(0), call.context().scratch()::charge);
    if (document == null) {
      throw new SqlException(
          ErrorCode.INVALID_JSON_TEXT_IN_PARAM, "Invalid JSON text" + where + ": {}", call.text(0));
    }
    return document;
  }

  /** Whether a number must be read from its text. */
  private static boolean isReadFromText(BoundExpr expr) {
    return (expr.kind().isString() && expr.type().origin() != SqlType.Origin.HEX_LITERAL)
        || expr.kind() == SqlKind.JSON;
  }

  private BoundExpr whole(BoundExpr expr) {
    SqlType type = SqlType.of(SqlKind.DECIMAL);
    if (isReadFromText(expr) && expr.kind() != SqlKind.JSON) {
      return convert(type, expr, a -> prefix(a, "INTEGER").toWhole());
    }
    return expr.kind() == SqlKind.DOUBLE
        ? convert(type, expr, a -> new BigDecimal(a.real(0)).setScale(0, RoundingMode.HALF_EVEN))
        : convert(type, decimal(expr), a -> a.decimal(0).setScale(0, RoundingMode.HALF_UP));
  }

  /** The text that a number or a time is read from. A JSON string loses its quotes. */
  private BoundExpr digits(BoundExpr expr) {
    return expr.kind() == SqlKind.JSON
        ? call("DIGITS", SqlType.TEXT, expr, Casts::jsonDigits)
        : string(expr);
  }

  private static String jsonDigits(Args a) {
    return a.value(0) instanceof Boolean truth ? (truth ? "1" : "0") : unquoted(a, a.value(0));
  }

  /** Unless {@code needsDate}, it gives only the time of day of a date and time. */
  private @Nullable Long readMicros(String text, boolean needsDate) {
    TimeText time = readTime(text, needsDate);
    if (time == null) {
      return null;
    }
    return needsDate || time.type().kind() == SqlKind.TIME
        ? time.micros()
        : SqlTimes.timeOfDay(time.micros());
  }

  private Numbers.Prefix prefix(Args text, String type) {
    Numbers.Prefix prefix = Numbers.prefix(text.text(0));
    if (!prefix.whole()) {
      context.warnOfTruncation(type, text.text(0));
    }
    return prefix;
  }

  private @Nullable String decode(Args binary) {
    byte[] bytes = Values.bytesOf(binary.text(0));
    String text = new String(bytes, UTF_8);
    if (text.indexOf('\uFFFD') < 0 || Arrays.equals(text.getBytes(UTF_8), bytes)) {
      return text;
    }
    String start = HexFormat.of().withUpperCase().formatHex(bytes, 0, Math.min(16, bytes.length));
    context.warn(
        ErrorCode.INVALID_CHARACTER_STRING, "Invalid utf8mb4 character string: '" + start + "'");
    return null;
  }

  private BoundExpr convert(SqlType type, BoundExpr expr, FunctionCall.Computation body) {
    return call(CONVERTED, type, expr, body);
  }

  private BoundExpr call(String name, SqlType type, BoundExpr expr, FunctionCall.Computation body) {
    return context.strict(name, type, List.of(expr), body);
  }
}
