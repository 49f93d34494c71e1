package io.z4.core.store;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/** Turns eight bytes of a key into a number, which compares much faster than they do. */
final class KeyPrefix {
  private static final VarHandle LONGS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.BIG_ENDIAN);

  private KeyPrefix() {}

  /** Bytes from {@code end} on count as zeros, so equal numbers decide nothing. */
  static long at(byte[] bytes, int from, int end) {
    if (from + 8 <= end) {
      return (long) LONGS.get(bytes, from) ^ Long.MIN_VALUE;
    }
    long number = 0;
    for (int i = from; i < end; i++) {
      number |= (bytes[i] & 0xFFL) << (56 - 8 * (i - from));
    }
    return number ^ Long.MIN_VALUE;
  }
}
