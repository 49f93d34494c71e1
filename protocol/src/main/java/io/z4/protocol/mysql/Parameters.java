package io.z4.protocol.mysql;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.ByteArrayOutputStream;
import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.temporal.ChronoField;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The parameters of one prepared statement. Their types carry over from one run to the next. */
public final class Parameters {
  private static final int UNSIGNED = 0x8000;

  private final int count;
  private final Map<Integer, ByteArrayOutputStream> longData = new HashMap<>();
  private int @Nullable [] types;

  /** A string in the client's character set, or in none. */
  @SuppressWarnings("ArrayRecordComponent") // It is never compared, and may be large to copy.
  public record Bytes(byte[] content, boolean binary) {}

  /** A date or time that the calendar does not have, or a malformed number, as text. */
  public record Invalid(String text) {}

  public Parameters(int count) {
    this.count = count;
  }

  /** Takes the rest of a {@code COM_STMT_SEND_LONG_DATA}, after the statement's id. */
  public void addLongData(PayloadReader in) {
    int index = (int) in.fixed(2);
    if (index >= count) {
      throw new MalformedPacketException("there is no parameter " + index);
    }
    longData.computeIfAbsent(index, unused -> new ByteArrayOutputStream()).writeBytes(in.rest());
  }

  public void dropLongData() {
    longData.clear();
  }

  /**
   * Reads the values that end a {@code COM_STMT_EXECUTE}: null, {@link Long}, {@link BigDecimal},
   * {@link Double}, {@link LocalDate}, {@link LocalDateTime}, {@link Duration}, {@link Bytes} or
   * {@link Invalid}.
   */
  public List<@Nullable Object> read(PayloadReader in) {
    List<@Nullable Object> values = new ArrayList<>();
    if (count == 0) {
      return values;
    }
    BitSet nulls = BitSet.valueOf(in.bytes((count + 7) / 8));
    if (in.oneByte() != 0) {
      types = new int[count];
      for (int i = 0; i < count; i++) {
        types[i] = (int) in.fixed(2);
      }
    } else if (types == null) {
      throw new MalformedPacketException("the types of the parameters were never sent");
    }
    for (int i = 0; i < count; i++) {
      ByteArrayOutputStream sent = longData.remove(i);
      if (sent != null) {
        values.add(string(sent.toByteArray(), types[i]));
      } else {
        values.add(nulls.get(i) ? null : value(in, types[i]));
      }
    }
    return values;
  }

  private static @Nullable Object value(PayloadReader in, int type) {
    boolean unsigned = (type & UNSIGNED) != 0;
    return switch (FieldType.of(type & 0xFF)) {
      case NULL -> null;
      case TINY -> integer(in, 1, unsigned);
      case SHORT, YEAR -> integer(in, 2, unsigned);
      case LONG, INT24 -> integer(in, 4, unsigned);
      case LONGLONG -> integer(in, 8, unsigned);
      case FLOAT -> real(Float.intBitsToFloat((int) in.fixed(4)));
      case DOUBLE -> real(Double.longBitsToDouble(in.fixed(8)));
      case OLD_DECIMAL, DECIMAL -> decimal(in.sized());
      case DATE -> date(padded(in, 11), false);
      case DATETIME, TIMESTAMP -> date(padded(in, 11), true);
      case TIME -> time(padded(in, 12));
      default -> string(in.sized(), type);
    };
  }

  private static Object integer(PayloadReader in, int width, boolean unsigned) {
    long bits = in.fixed(width);
    if (unsigned && bits < 0) {
      return new BigDecimal(Long.toUnsignedString(bits));
    }
    int unusedBits = unsigned ? 0 : 64 - 8 * width;
    return (bits << unusedBits) >> unusedBits;
  }

  private static Object real(double value) {
    return Double.isFinite(value) ? (Object) value : new Invalid(Double.toString(value));
  }

  private static Object decimal(byte[] digits) {
    String text = new String(digits, 0, Math.min(digits.length, 200), US_ASCII);
    boolean valid =
        text.matches("[-+]?(\\d{1,65}(\\.\\d{0,100})?|\\.\\d{1,100})([eE][-+]?\\d{1,2})?");
    return valid ? new BigDecimal(text) : new Invalid(text);
  }

  private static Bytes string(byte[] content, int type) {
    return new Bytes(content, FieldType.of(type & 0xFF).name().endsWith("BLOB"));
  }

  /** Dates and times leave out their last fields if those are zero. */
  private static PayloadReader padded(PayloadReader in, int fullLength) {
    return new PayloadReader(Arrays.copyOf(in.bytes(in.oneByte()), fullLength), fullLength);
  }

  private static Object date(PayloadReader in, boolean withTime) {
    int year = (int) in.fixed(2);
    int month = in.oneByte();
    int day = in.oneByte();
    try {
      LocalDateTime time =
          LocalDateTime.of(year, month, day, in.oneByte(), in.oneByte(), in.oneByte());
      time = time.with(ChronoField.MICRO_OF_SECOND, in.fixed(4));
      if (year > 9999) {
        return new Invalid(time.toString());
      }
      return withTime ? time : time.toLocalDate();
    } catch (DateTimeException e) {
      return new Invalid(year + "-" + month + "-" + day);
    }
  }

  private static Duration time(PayloadReader in) {
    boolean negative = in.oneByte() != 0;
    Duration time = Duration.ofDays(in.fixed(4)).plusHours(in.oneByte()).plusMinutes(in.oneByte());
    time = time.plusSeconds(in.oneByte()).plusNanos(1000 * in.fixed(4));
    return negative ? time.negated() : time;
  }
}
