package io.z4.server.grpc.transport;

import io.z4.server.error.ServiceException;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;

/** Reads and writes the header with which a client limits the time of its call. */
public final class GrpcTimeout {
  public static final String HEADER = "grpc-timeout";

  private static final Pattern FORM = Pattern.compile("[0-9]{1,8}[HMSmun]");
  private static final String UNIT_LETTERS = "numSMH";
  private static final List<TimeUnit> UNITS = List.of(TimeUnit.values());
  private static final long MAX_AMOUNT = 99_999_999;

  /** About three years. A longer time could overflow when it is added to a clock. */
  private static final long MAX_NANOS = TimeUnit.SECONDS.toNanos(MAX_AMOUNT);

  private GrpcTimeout() {}

  /** Throws a {@link ServiceException} for a malformed value. */
  static long parseNanos(String value) {
    if (!FORM.matcher(value).matches()) {
      throw ServiceException.invalid(
          HEADER + " must be 1 to 8 digits and a unit (H, M, S, m, u or n), such as 500m");
    }
    int digits = value.length() - 1;
    TimeUnit unit = UNITS.get(UNIT_LETTERS.indexOf(value.charAt(digits)));
    return Math.min(MAX_NANOS, unit.toNanos(Long.parseLong(value, 0, digits, 10)));
  }

  public static String format(long millis) {
    return millis <= MAX_AMOUNT ? millis + "m" : Math.min(MAX_AMOUNT, millis / 1000 + 1) + "S";
  }

  static ServiceException exceeded() {
    return new ServiceException(
        ServiceException.Code.DEADLINE_EXCEEDED, "the call's " + HEADER + " has run out", true);
  }
}
