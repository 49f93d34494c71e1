package io.z4.server.sql.limit;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.memory.HeapShare;
import io.z4.server.sql.value.SqlException;
import java.util.function.LongConsumer;

/** The heap that all SQL connections of a peer share. Thread-safe. */
public final class MemoryPool {
  private final HeapShare share;

  public MemoryPool(HeapShare share) {
    this.share = share;
  }

  /** The limit as it is now. It is lower while connections, leases or answers take much. */
  public long totalBytes() {
    return share.limitBytes();
  }

  public long usedBytes() {
    return share.usedBytes();
  }

  /** See {@link HeapShare#isCrowded}. */
  public boolean isCrowded() {
    return share.isCrowded();
  }

  public MemoryAccount newAccount() {
    return new MemoryAccount(new Reserve());
  }

  /** One account's share. It grows in steps, so that most charges touch no shared state. */
  private final class Reserve implements LongConsumer {
    private static final long STEP_BYTES = 16 << 10;

    /** Larger accounts must leave an eighth of the pool free, so that small statements run. */
    private static final long SMALL_BYTES = 512 << 10;

    private long heldBytes;
    private long chargedBytes;

    @Override
    public void accept(long bytes) {
      long wanted = chargedBytes + bytes;
      if (wanted > heldBytes) {
        take(wanted + STEP_BYTES - heldBytes, wanted <= SMALL_BYTES ? 0 : totalBytes() / 8);
      } else if (wanted == 0 || heldBytes - wanted > 4 * STEP_BYTES) {
        share.add(wanted - heldBytes);
        heldBytes = wanted;
      }
      chargedBytes = wanted;
    }

    private void take(long bytes, long keptBytes) {
      if (!share.tryAdd(bytes, keptBytes)) {
        throw new SqlException(
            ErrorCode.CAPACITY_EXCEEDED,
            "Memory capacity exceeded: this peer's SQL connections share "
                + (totalBytes() >> 20)
                + " MiB. Filter on queue or deliver_at, select fewer columns, or add a LIMIT");
      }
      heldBytes += bytes;
    }
  }
}
