package io.z4.server.sql.term;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.value.JsonText;
import io.z4.server.sql.value.Kind;
import io.z4.server.sql.value.Numbers;
import io.z4.server.sql.value.SqlException;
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
public final class Casts {
  /** The name of the call that changes a term's type and not its value. */
  public static final String RETYPED = "AS";

  /** The name of the call that converts a value. */
  public static final String CONVERTED = "CONVERT";

  private final Context context;

  public Casts(Context context) {
    this.context = context;
  }

  /** Converts an expression to exactly this type. */
  public Term to(SqlType type, Term term) {
    Term converted = toKindOf(type, term);
    return converted.type().equals(type) ? converted : retyped(type, converted);
  }

  /** As {@link #to}, but may keep the scale and the origin, which comparisons ignore. */
  public Term toKindOf(SqlType type, Term term) {
    return switch (type.kind()) {
      case NULL -> term;
      case INTEGER -> integer(term);
      case UNSIGNED, DECIMAL -> decimal(term);
      case DOUBLE -> real(term);
      case TEXT -> {
        Term text = text(term);
        yield text.type().collation() == type.collation() ? text : retyped(type, text);
      }
      case BINARY -> binary(term);
      case DATE ->
          convert(
              SqlType.DATE, dateTime(term), a -> a.integer(0) - SqlTimes.timeOfDay(a.integer(0)));
      case DATETIME -> dateTime(term);
      case TIME -> time(term);
      case JSON -> json(term);
    };
  }

  /** Changes only the type, for an expression whose values have the right Java class already. */
  public Term retyped(SqlType type, Term term) {
    return term instanceof Constant constant
        ? new Constant(type, constant.value())
        : context.lazy(RETYPED, type, List.of(term), a -> a.get(0));
  }

  /** A term whose values are the {@link Values#key}s of this one's. */
  public Term key(Term term) {
    return switch (term.kind()) {
      case NULL, INTEGER, BINARY, DATE, DATETIME, TIME -> term;
      case UNSIGNED, DECIMAL, DOUBLE ->
          context.strict("KEY", term.type(), List.of(term), a -> a.key(0));
      case TEXT, JSON -> context.strict("KEY", SqlType.BINARY, List.of(term), a -> a.key(0));
    };
  }

  /** Drops the decimals that a quotient has beyond its type's, as MySQL does when it stores one. */
  public Term stored(Term term) {
    return term.kind() == Kind.DECIMAL
        ? context.strict(
            "STORED", term.type(), List.of(term), a -> Values.rounded(a.decimal(0), a.type(0)))
        : term;
  }

  /** Converts a condition to an integer that is not 0 where the condition is true. */
  public Term truth(Term term) {
    return term.kind() == Kind.INTEGER
        ? term
        : convert(SqlType.BOOLEAN, number(term), a -> a.real(0) == 0 ? 0L : 1L);
  }

  /** Converts an operand of arithmetic to an integer, a decimal or a double. */
  public Term number(Term term) {
    SqlType type = term.type();
    if (type.origin() == SqlType.Origin.HEX_LITERAL) {
      return convert(
          SqlType.UNSIGNED,
          term,
          a -> Numbers.unsigned(new BigInteger(1, Values.bytesOf(a.text(0))).longValue()));
    }
    if (type.kind().isTemporal()) {
      Term digits =
          convert(
              SqlType.of(Kind.DECIMAL, type.scale()),
              term,
              a -> SqlTimes.toNumber(a.integer(0), type));
      return type.scale() == 0 ? integer(digits) : digits;
    }
    return type.kind().isNumber()
        ? term
        : convert(SqlType.DOUBLE, digits(term), a -> prefix(a, "DOUBLE").toDouble());
  }

  public Term real(Term term) {
    Term number = number(term);
    return number.kind() == Kind.DOUBLE ? number : convert(SqlType.DOUBLE, number, a -> a.real(0));
  }

  public Term decimal(Term term) {
    if (isWritten(term)) {
      return convert(
          SqlType.of(Kind.DECIMAL, SqlType.MAX_DECIMAL_SCALE),
          digits(term),
          a -> prefix(a, "DECIMAL").toDecimal());
    }
    Term number = number(term);
    return switch (number.kind()) {
      case DECIMAL, UNSIGNED -> number;
      default ->
          convert(
              SqlType.of(
                  Kind.DECIMAL, number.kind() == Kind.DOUBLE ? SqlType.MAX_DECIMAL_SCALE : 0),
              number,
              a -> a.decimal(0));
    };
  }

  /** A number outside the range becomes the nearest one inside. */
  public Term integer(Term term) {
    return term.kind() == Kind.INTEGER
        ? term
        : convert(SqlType.INTEGER, whole(term), a -> Numbers.toLong(a.decimal(0)));
  }

  /** Converts an expression to the 64 bits of its value as a signed or an unsigned integer. */
  public Term bits(Term term) {
    return term.kind() == Kind.INTEGER
        ? term
        : context.strict(
            "BITS",
            SqlType.INTEGER,
            List.of(whole(term)),
            a ->
                a.decimal(0)
                    .max(BigDecimal.valueOf(Long.MIN_VALUE))
                    .min(Numbers.TWO_TO_64.subtract(BigDecimal.ONE))
                    .longValue());
  }

  /** A binary string that is not UTF-8 becomes NULL. */
  public Term text(Term term) {
    return switch (term.kind()) {
      case TEXT -> term;
      case BINARY -> convert(SqlType.TEXT, term, this::decode);
      case JSON -> convert(SqlType.EXACT_TEXT, term, a -> jsonText(a, a.value(0)));
      default -> convert(SqlType.TEXT, term, a -> Values.format(a.value(0), a.type(0)));
    };
  }

  /** The text of a JSON value, within the limits of a call. */
  public static String jsonText(Args call, Object value) {
    call.reserve((double) JsonText.maxLength(value, false));
    return JsonText.format(value);
  }

  public Term binary(Term term) {
    return term.kind() == Kind.BINARY
        ? term
        : convert(SqlType.BINARY, text(term), a -> Values.binary(a.text(0).getBytes(UTF_8)));
  }

  /** Converts an expression to text, unless it is a binary string. */
  public Term string(Term term) {
    return term.kind() == Kind.BINARY ? term : text(term);
  }

  /** A date becomes its midnight, a time becomes that time today, and invalid text NULL. */
  public Term dateTime(Term term) {
    SqlType type = SqlType.of(Kind.DATETIME, timeScale(term));
    return switch (term.kind()) {
      case DATETIME -> term;
      case DATE -> retyped(type, term);
      case TIME -> {
        long now = SqlTimes.toZone(context.nowMicros(), context.zone());
        yield convert(type, term, a -> now - SqlTimes.timeOfDay(now) + a.integer(0));
      }
      default -> convert(type, digits(term), a -> readMicros(a.text(0), true));
    };
  }

  /** A date and time loses its date. Text that is not a time becomes NULL. */
  public Term time(Term term) {
    SqlType type = SqlType.of(Kind.TIME, timeScale(term));
    return switch (term.kind()) {
      case TIME -> term;
      case DATE, DATETIME -> convert(type, term, a -> SqlTimes.timeOfDay(a.integer(0)));
      default -> convert(type, digits(term), a -> readMicros(a.text(0), false));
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
  public static int timeScale(Term term) {
    if (Constant.valueOf(term) instanceof String text) {
      TimeText time = TimeText.timeOrDateTime(text, ZoneOffset.UTC);
      return time == null ? 0 : time.type().scale();
    }
    return term.kind().isExact() || term.kind().isTemporal()
        ? term.type().scale()
        : SqlType.MAX_TIME_SCALE;
  }

  /** The term as a value inside a JSON document: a string stays a string. */
  public Term json(Term term) {
    SqlType type = term.type();
    return type.kind() == Kind.JSON ? term : convert(SqlType.JSON, term, a -> jsonValue(a, type));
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

  /** The term as a JSON document: a string is parsed. */
  public Term document(Term term, String function, int position) {
    String where = " in argument " + position + " to function " + function.toLowerCase(Locale.ROOT);
    return switch (term.kind()) {
      case JSON, NULL -> json(term);
      case BINARY ->
          throw new SqlException(
              ErrorCode.INVALID_JSON_CHARSET,
              "Cannot create a JSON value from a string with CHARACTER SET 'binary'; use CAST(..."
                  + " AS CHAR)"
                  + where);
      case TEXT ->
          context.strict(
              "PARSE",
              SqlType.JSON,
              List.of(term),
              a -> {
                Object document = JsonText.parse(a.text(0), context.scratch()::charge);
                if (document == null) {
                  throw new SqlException(
                      ErrorCode.INVALID_JSON_TEXT_IN_PARAM,
                      "Invalid JSON text" + where + ": " + SqlException.quote(a.text(0)));
                }
                return document;
              });
      default ->
          throw new SqlException(
              ErrorCode.INVALID_TYPE_FOR_JSON,
              "Invalid data type for JSON data"
                  + where
                  + "; a JSON string or JSON type is required");
    };
  }

  /** Whether a number must be read from its text. */
  private static boolean isWritten(Term term) {
    return (term.kind().isString() && term.type().origin() != SqlType.Origin.HEX_LITERAL)
        || term.kind() == Kind.JSON;
  }

  private Term whole(Term term) {
    SqlType type = SqlType.of(Kind.DECIMAL);
    if (isWritten(term) && term.kind() != Kind.JSON) {
      return convert(type, term, a -> prefix(a, "INTEGER").toWhole());
    }
    RoundingMode rounding =
        term.kind() == Kind.DOUBLE ? RoundingMode.HALF_EVEN : RoundingMode.HALF_UP;
    return convert(
        type,
        term.kind() == Kind.DOUBLE ? term : decimal(term),
        a ->
            (a.value(0) instanceof Double real ? new BigDecimal(real) : a.decimal(0))
                .setScale(0, rounding));
  }

  /** The text that a number or a time is read from. A JSON string loses its quotes. */
  private Term digits(Term term) {
    return term.kind() != Kind.JSON
        ? string(term)
        : context.strict(
            "DIGITS",
            SqlType.TEXT,
            List.of(term),
            a ->
                a.value(0) instanceof String text
                    ? text
                    : a.value(0) instanceof Boolean truth
                        ? (truth ? "1" : "0")
                        : jsonText(a, a.value(0)));
  }

  /** Unless {@code needsDate}, it gives only the time of day of a date and time. */
  private @Nullable Long readMicros(String text, boolean needsDate) {
    TimeText time = readTime(text, needsDate);
    if (time == null) {
      return null;
    }
    return needsDate || time.type().kind() == Kind.TIME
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
    context
        .warnings()
        .warn(
            ErrorCode.INVALID_CHARACTER_STRING,
            "Invalid utf8mb4 character string: '"
                + HexFormat.of().withUpperCase().formatHex(bytes, 0, Math.min(16, bytes.length))
                + "'");
    return null;
  }

  private Term convert(SqlType type, Term term, FunctionCall.Body body) {
    return context.strict(CONVERTED, type, List.of(term), body);
  }
}
