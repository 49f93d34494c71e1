package io.z4.protocol.mysql;

import java.time.Duration;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Encodes the rows of results. In both forms a null cell is SQL's NULL. */
public final class RowEncoder {
  private static final int TEXT_NULL = 0xFB;

  /** The first two bits of a binary row's null map are unused. */
  private static final int NULL_MAP_OFFSET = 2;

  private RowEncoder() {}

  /** Each cell is the value's text, as a {@code byte[]}. */
  public static Payload text(@Nullable Object[] cells) {
    Payload out = new Payload();
    for (Object cell : cells) {
      if (cell == null) {
        out.oneByte(TEXT_NULL);
      } else {
        out.sized((byte[]) cell);
      }
    }
    return out;
  }

  /**
   * Cells are {@link Number} for integers and doubles, {@link LocalDateTime} for dates with or
   * without a time, {@link Duration} for times, and else as in a text row.
   */
  public static Payload binary(List<Field> fields, @Nullable Object[] cells) {
    byte[] nulls = new byte[(cells.length + NULL_MAP_OFFSET + 7) / 8];
    for (int i = 0; i < cells.length; i++) {
      if (cells[i] == null) {
        nulls[(i + NULL_MAP_OFFSET) / 8] |= (byte) (1 << ((i + NULL_MAP_OFFSET) % 8));
      }
    }
    Payload out = new Payload().oneByte(0).bytes(nulls);
    for (int i = 0; i < cells.length; i++) {
      Object cell = cells[i];
      if (cell != null) {
        write(fields.get(i).type(), cell, out);
      }
    }
    return out;
  }

  private static void write(FieldType type, Object cell, Payload out) {
    switch (type) {
      case TINY -> out.fixed(((Number) cell).longValue(), 1);
      case LONG -> out.fixed(((Number) cell).longValue(), 4);
      case LONGLONG -> out.fixed(((Number) cell).longValue(), 8);
      case DOUBLE -> out.fixed(Double.doubleToLongBits((Double) cell), 8);
      case DATE, DATETIME -> write((LocalDateTime) cell, out);
      case TIME -> write((Duration) cell, out);
      default -> out.sized((byte[]) cell);
    }
  }

  private static void write(LocalDateTime time, Payload out) {
    int micros = time.getNano() / 1000;
    int length = micros != 0 ? 11 : time.toLocalTime().equals(LocalTime.MIDNIGHT) ? 4 : 7;
    out.oneByte(length).fixed(time.getYear(), 2);
    out.oneByte(time.getMonthValue()).oneByte(time.getDayOfMonth());
    if (length > 4) {
      out.oneByte(time.getHour()).oneByte(time.getMinute()).oneByte(time.getSecond());
    }
    if (length > 7) {
      out.fixed(micros, 4);
    }
  }

  private static void write(Duration time, Payload out) {
    Duration size = time.abs();
    int micros = size.toNanosPart() / 1000;
    out.oneByte(micros == 0 ? 8 : 12).oneByte(time.isNegative() ? 1 : 0).fixed(size.toDays(), 4);
    out.oneByte(size.toHoursPart()).oneByte(size.toMinutesPart()).oneByte(size.toSecondsPart());
    if (micros != 0) {
      out.fixed(micros, 4);
    }
  }
}
