package io.z4.server.sql.limit;

import io.z4.server.sql.value.SqlException;
import java.util.function.LongConsumer;

/**
 * The heap that one holder, such as a sort, has declared. Closing it gives everything back, and it
 * may then be used again. An account and its parts belong to one thread at a time.
 */
public final class MemoryAccount implements AutoCloseable {
  /** Takes each charge, or throws and changes nothing. Negative bytes are released. */
  private final LongConsumer funds;

  private long usedBytes;

  MemoryAccount(LongConsumer funds) {
    this.funds = funds;
  }

  /** An account without a limit, for memory that is already charged to another account. */
  public static MemoryAccount unmetered() {
    return new MemoryAccount(bytes -> {});
  }

  /** An account whose charges count in this one too, and which must not outlive it. */
  public MemoryAccount newPart() {
    return new MemoryAccount(this::charge);
  }

  /** Throws a {@link SqlException} if the pool has no room. */
  public void charge(long bytes) {
    funds.accept(bytes);
    usedBytes += bytes;
  }

  public void release(long bytes) {
    charge(-bytes);
  }

  public long usedBytes() {
    return usedBytes;
  }

  /** Gives back what was charged since {@link #usedBytes} was {@code mark}. */
  public void releaseTo(long mark) {
    if (usedBytes > mark) {
      charge(mark - usedBytes);
    }
  }

  @Override
  public void close() {
    releaseTo(0);
  }
}
