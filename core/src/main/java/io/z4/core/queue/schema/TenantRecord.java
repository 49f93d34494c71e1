package io.z4.core.queue.schema;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TenantOverrides;
import io.z4.core.queue.model.TenantStatus;
import java.util.Comparator;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A tenant's row in {@link Table#TENANTS}. The tenant without a name is a part of its queue's row.
 */
public final class TenantRecord implements CachedRow {
  /** This is worse than the rank of any priority. */
  public static final int NO_RANK = 0xFFFF;

  private static final int FORMAT = 1;

  /**
   * A tenant's place in {@link Table#TURNS}. Each delivery adds to {@code tag} in inverse
   * proportion to the tenant's weight, and {@code ticket} decides between equal tags.
   */
  public record Turn(int rank, long tag, long ticket) implements Comparable<Turn> {
    private static final Comparator<Turn> ORDER =
        Comparator.comparingInt(Turn::rank)
            .thenComparingLong(Turn::tag)
            .thenComparingLong(Turn::ticket);

    public static Turn ofKey(byte[] key) {
      ByteReader in = new ByteReader(key).skip(4);
      return new Turn((int) in.fixed(2), in.fixed(8), in.fixed(Keys.NUMBER_BYTES));
    }

    public byte[] toKey(int queue) {
      return new ByteWriter(20)
          .fixed(queue, 4)
          .fixed(rank, 2)
          .fixed(tag, 8)
          .fixed(ticket, Keys.NUMBER_BYTES)
          .toArray();
    }

    static @Nullable Turn readIfPresent(ByteReader in) {
      return in.flag() ? new Turn(in.count(), in.number(), in.number()) : null;
    }

    static void writeIfPresent(@Nullable Turn turn, ByteWriter out) {
      out.flag(turn != null);
      if (turn != null) {
        out.number(turn.rank).number(turn.tag).number(turn.ticket);
      }
    }

    @Override
    public int compareTo(Turn other) {
      return ORDER.compare(this, other);
    }
  }

  public final String name;
  public final TaskCounts counts = new TaskCounts();
  public TenantOverrides overrides = TenantOverrides.NONE;
  public TokenBucket bucket = TokenBucket.FULL;

  /** How many of its lanes have a marker in {@link Table#ORDER}. */
  public int markers;

  /** No row of the tenant in {@link Table#ORDER} has a better rank. */
  public int rank = NO_RANK;

  /** Null while the tenant has nothing to deliver, or is held back. */
  public @Nullable Turn turn;

  /** The turn that it left for a task of a higher priority, and takes up again afterwards. */
  public @Nullable Turn interrupted;

  /** What a named tenant adds to {@link QueueRecord#deliverableOfTenants}. */
  public long deliverable;

  /** A named tenant's time in {@link Table#TENANT_TIMES}, or {@link Micros#NEVER}. */
  public long wakeMicros = Micros.NEVER;

  /** Whether {@link QueueRecord#tenants} counts it. */
  public boolean counted;

  public TenantRecord(String name) {
    this.name = name;
  }

  public static TenantRecord decode(byte[] key, byte[] value) {
    TenantRecord tenant = new TenantRecord(Keys.nameOf(key, 4));
    tenant.read(new ByteReader(value));
    tenant.counted = true;
    return tenant;
  }

  void read(ByteReader in) {
    int format = in.oneByte();
    if (format > FORMAT) {
      throw new NewerVersionException("a tenant has format " + format);
    }
    counts.read(in);
    overrides = TenantOverrides.read(in);
    bucket = TokenBucket.read(in);
    markers = in.count();
    rank = in.count();
    turn = Turn.readIfPresent(in);
    interrupted = Turn.readIfPresent(in);
    deliverable = in.number();
    wakeMicros = in.number();
  }

  @Override
  public byte[] encode() {
    ByteWriter out = new ByteWriter(80).oneByte(FORMAT);
    bucket.write(overrides.write(counts.write(out))).number(markers).number(rank);
    Turn.writeIfPresent(turn, out);
    Turn.writeIfPresent(interrupted, out);
    return out.number(deliverable).number(wakeMicros).toArray();
  }

  @Override
  public boolean isEmpty() {
    return counts.total() == 0
        && wakeMicros == Micros.NEVER
        && overrides.equals(TenantOverrides.NONE);
  }

  public double ratePerSecond(Map<Setting, Long> settings) {
    Double own = overrides.ratePerSecond();
    return own == null ? Setting.tenantRatePerSecond(settings) : own;
  }

  public TokenBucket bucketAt(long nowMicros, Map<Setting, Long> settings) {
    return bucket.at(nowMicros, ratePerSecond(settings), Setting.RATE_BURST.in(settings));
  }

  /** How many more tasks its pause and its limits let it lease now. */
  public long allowance(long nowMicros, Map<Setting, Long> settings) {
    Long own = overrides.maxLeased();
    return overrides.isPaused()
        ? 0
        : bucketAt(nowMicros, settings)
            .allowance(own == null ? Setting.TENANT_MAX_LEASED.in(settings) : own, counts.leased);
  }

  public long deliverableAt(long nowMicros, Map<Setting, Long> settings) {
    return Math.min(counts.inOrder(), allowance(nowMicros, settings));
  }

  public TenantStatus status(QueueRecord queue, long nowMicros) {
    return new TenantStatus(
        queue.name,
        name,
        overrides,
        counts.ready,
        counts.scheduled,
        counts.leased,
        counts.dead,
        counts.blocked,
        deliverableAt(nowMicros, queue.settings));
  }
}
