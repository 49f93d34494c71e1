package io.z4.server.sql.value;

import io.z4.protocol.mysql.ErrorCode;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.MathContext;
import java.math.RoundingMode;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Numbers to text and back, as MySQL does it. */
public final class Numbers {
  public static final int MAX_DIGITS = 65;
  private static final BigDecimal TWO_TO_64 = new BigDecimal(BigInteger.ONE.shiftLeft(64));

  /** Longer runs of digits are read as doubles, as reading them exactly takes quadratic time. */
  private static final int MAX_EXACT_CHARACTERS = 100;

  private static final Pattern LEADING =
      Pattern.compile("\\s*+([-+]?+(?:\\d++\\.?+\\d*+|\\.\\d++))([eE][-+]?+\\d++)?+\\s*+");

  /**
   * The number that a text starts with, or zero.
   *
   * @param whole whether nothing else followed it
   */
  public record Prefix(String digits, String exponent, boolean whole) {
    public double toDouble() {
      return Math.max(
          -Double.MAX_VALUE, Math.min(Double.MAX_VALUE, Double.parseDouble(digits + exponent)));
    }

    public BigDecimal toDecimal() {
      return exponent.isEmpty() && digits.length() <= MAX_EXACT_CHARACTERS
          ? new BigDecimal(digits)
          : shortest(toDouble());
    }

    /** Drops the fraction and the exponent. */
    public BigDecimal toWhole() {
      return new Prefix(digits, "", whole).toDecimal().setScale(0, RoundingMode.DOWN);
    }
  }

  private Numbers() {}

  public static Prefix prefix(String text) {
    Matcher number = LEADING.matcher(text);
    if (!number.lookingAt()) {
      return new Prefix("0", "", text.isBlank());
    }
    String exponent = Objects.requireNonNullElse(number.group(2), "");
    return new Prefix(number.group(1), exponent, number.end() == text.length());
  }

  /** The decimal with the fewest digits that reads back as the double. */
  public static BigDecimal shortest(double value) {
    BigDecimal decimal = BigDecimal.valueOf(value).stripTrailingZeros();
    // Before Java 19, Double.toString sometimes gives one digit more than is needed.
    for (int digits = 15; digits < decimal.precision(); digits++) {
      BigDecimal shorter =
          new BigDecimal(value).round(new MathContext(digits, RoundingMode.HALF_EVEN));
      if (shorter.doubleValue() == value) {
        return shorter.stripTrailingZeros();
      }
    }
    return decimal;
  }

  public static String format(double value) {
    BigDecimal decimal = shortest(value);
    int wholeDigits = decimal.precision() - decimal.scale();
    if (wholeDigits > -15 && (wholeDigits <= 15 || decimal.scale() > 0)) {
      return decimal.toPlainString();
    }
    return decimal.movePointLeft(wholeDigits - 1).stripTrailingZeros().toPlainString()
        + "e"
        + (wholeDigits - 1);
  }

  /** An integer, a decimal or a double as a decimal. */
  public static BigDecimal decimal(Object number) {
    if (number instanceof BigDecimal decimal) {
      return decimal;
    }
    return number instanceof Long whole ? BigDecimal.valueOf(whole) : shortest((Double) number);
  }

  /** Rounds, and gives the nearest end of the range for a number outside it. */
  public static long toLong(BigDecimal number) {
    BigDecimal bounded =
        number.max(BigDecimal.valueOf(Long.MIN_VALUE)).min(BigDecimal.valueOf(Long.MAX_VALUE));
    return bounded.setScale(0, RoundingMode.HALF_UP).longValueExact();
  }

  /** The 64 bits of a whole number, or of the nearest one that is signed or unsigned in 64 bits. */
  public static long toBits(BigDecimal whole) {
    return whole.signum() < 0 ? toLong(whole) : whole.min(unsigned(-1)).longValue();
  }

  /** Reads 64 bits as an unsigned number. */
  public static BigDecimal unsigned(long bits) {
    return bits < 0 ? BigDecimal.valueOf(bits).add(TWO_TO_64) : BigDecimal.valueOf(bits);
  }

  public static SqlException outOfRange(String type, String operation) {
    return new SqlException(
        ErrorCode.DATA_OUT_OF_RANGE, type + " value is out of range in '" + operation + "'");
  }
}
