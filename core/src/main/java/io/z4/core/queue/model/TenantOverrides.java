package io.z4.core.queue.model;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import org.jspecify.annotations.Nullable;

/**
 * One tenant's own settings. Null leaves a setting to the queue, and a limit of 0 means no limit.
 */
public record TenantOverrides(
    @Nullable Integer weight,
    @Nullable Boolean paused,
    @Nullable Long maxLeased,
    @Nullable Double ratePerSecond) {
  public static final TenantOverrides NONE = new TenantOverrides(null, null, null, null);
  public static final int MAX_WEIGHT = 10_000;

  public static TenantOverrides read(ByteReader in) {
    return new TenantOverrides(
        in.flag() ? in.count() : null,
        in.flag() ? in.flag() : null,
        in.flag() ? in.number() : null,
        in.flag() ? Double.longBitsToDouble(in.number()) : null);
  }

  public ByteWriter write(ByteWriter out) {
    writeIfPresent(weight, out);
    writeIfPresent(paused == null ? null : paused ? 1 : (Number) 0, out);
    writeIfPresent(maxLeased, out);
    return writeIfPresent(
        ratePerSecond == null ? null : Double.doubleToLongBits(ratePerSecond), out);
  }

  private static ByteWriter writeIfPresent(@Nullable Number value, ByteWriter out) {
    return value == null ? out.flag(false) : out.flag(true).number(value.longValue());
  }

  /**
   * Applies the changes that are present. A weight of 1 and the end of a pause leave no override.
   */
  public TenantOverrides with(TenantOverrides changes) {
    int newWeight = changes.weight == null ? weightOrDefault() : changes.weight;
    boolean pauses = changes.paused == null ? isPaused() : changes.paused;
    return new TenantOverrides(
        newWeight == 1 ? null : newWeight,
        pauses ? true : null,
        changes.maxLeased == null ? maxLeased : changes.maxLeased,
        changes.ratePerSecond == null ? ratePerSecond : changes.ratePerSecond);
  }

  public int weightOrDefault() {
    return weight == null ? 1 : weight;
  }

  public boolean isPaused() {
    return paused != null && paused;
  }
}
