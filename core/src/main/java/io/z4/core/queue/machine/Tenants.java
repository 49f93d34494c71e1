package io.z4.core.queue.machine;

import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.read.IndexRow;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TenantRecord;
import io.z4.core.queue.schema.TokenBucket;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Keeps each tenant's turn, timer and share of the deliverable tasks in step with its counts and
 * limits. A tenant that is held back has no turn, so a delivery never passes over one.
 */
final class Tenants {
  private static final byte[] NO_VALUE = {};

  /** In a key of {@link Table#TENANT_TIMES}, the name begins here. */
  private static final int NAME_OFFSET = 12;

  private final MachineState state;
  private final Queue<Tenant> awaitingReview = new ArrayDeque<>();

  Tenants(MachineState state) {
    this.state = state;
  }

  /** Returns a tenant that the caller may change until the next {@link #reviewEdited}. */
  Tenant edit(TaskQueue queue, String name) {
    Tenant tenant =
        name.isEmpty()
            ? queue.unnamed
            : state.rows.edit(
                Table.TENANTS,
                Keys.named(queue.record.number, name),
                decoder(queue),
                () -> new Tenant(queue, new TenantRecord(name), state.tables));
    if (!tenant.awaitsReview && !state.isVersion1()) {
      tenant.awaitsReview = true;
      awaitingReview.add(tenant);
    }
    return tenant;
  }

  @Nullable Tenant find(TaskQueue queue, String name) {
    return state.rows.find(Table.TENANTS, Keys.named(queue.record.number, name), decoder(queue));
  }

  private BiFunction<byte[], byte[], Tenant> decoder(TaskQueue queue) {
    return (key, value) -> new Tenant(queue, TenantRecord.decode(key, value), state.tables);
  }

  void reviewEdited() {
    while (!awaitingReview.isEmpty()) {
      Tenant tenant = awaitingReview.remove();
      tenant.awaitsReview = false;
      review(tenant);
    }
  }

  private void review(Tenant tenant) {
    TenantRecord record = tenant.record;
    long allowance = tenant.allowance(state.nowMicros());
    if (tenant.rowsInOrder() == 0) {
      record.rank = TenantRecord.NO_RANK;
    }
    state.turns.update(tenant, tenant.rowsInOrder() > 0 && allowance > 0);
    if (tenant.isNamed()) {
      QueueRecord queue = tenant.queue.record;
      long deliverable = Math.min(record.counts.inOrder(), allowance);
      queue.deliverableOfTenants += deliverable - record.deliverable;
      record.deliverable = deliverable;
      long wakeMicros = rateMicros(tenant);
      // A timer that is too early costs less than moving it with each delivery.
      if (wakeMicros < record.wakeMicros || wakeMicros == Micros.NEVER) {
        setWake(tenant, wakeMicros);
      }
      queue.tenants += (record.isEmpty() ? 0 : 1) - (record.counted ? 1 : 0);
      record.counted = !record.isEmpty();
    }
  }

  /**
   * When a tenant's rate limit lets it deliver again, or else when its bucket is full and can be
   * forgotten.
   */
  private long rateMicros(Tenant tenant) {
    Map<Setting, Long> settings = tenant.queue.record.settings;
    double rate = tenant.record.ratePerSecond(settings);
    TokenBucket bucket = tenant.record.bucketAt(state.nowMicros(), settings);
    double capacity = TokenBucket.capacity(rate, Setting.RATE_BURST.in(settings));
    if (bucket.tokens() >= capacity) {
      return Micros.NEVER;
    }
    return bucket.wholeTokens() == 0 && tenant.rowsInOrder() > 0
        ? bucket.microsOf(1, rate)
        : Micros.nextSecond(bucket.microsOf(capacity, rate));
  }

  private void setWake(Tenant tenant, long micros) {
    TenantRecord record = tenant.record;
    if (record.wakeMicros != Micros.NEVER) {
      state.tables.delete(
          Table.TENANT_TIMES,
          Keys.tenantTime(tenant.queue.record.number, record.wakeMicros, record.name));
    }
    record.wakeMicros = micros;
    if (micros != Micros.NEVER) {
      tenant.queue.addRow(
          Table.TENANT_TIMES,
          Keys.tenantTime(tenant.queue.record.number, micros, record.name),
          NO_VALUE);
    }
  }

  /**
   * Looks again at the tenants whose timers have passed, and at those that a change of settings has
   * not reached yet.
   */
  void reviewDue(TaskQueue queue, int limit) {
    QueueRecord record = queue.record;
    if (record.tenants > 0) {
      for (IndexRow row : queue.index(Table.TENANT_TIMES).before(state.nowMicros(), limit)) {
        setWake(edit(queue, Keys.nameOf(row.key(), NAME_OFFSET)), Micros.NEVER);
      }
    }
    if (record.reviewFrom != null) {
      record.reviewFrom = forSome(queue, record.reviewFrom, limit, tenant -> {});
    }
    edit(queue, "");
    reviewEdited();
  }

  /**
   * Edits up to {@code limit} named tenants from a name on. Returns the name of the next, or null.
   */
  @Nullable String forSome(TaskQueue queue, String from, int limit, Consumer<Tenant> change) {
    List<String> names = names(queue, from, limit + 1);
    names.stream().limit(limit).forEach(name -> change.accept(edit(queue, name)));
    return names.size() > limit ? names.get(limit) : null;
  }

  List<String> names(TaskQueue queue, String from, int limit) {
    List<String> names = new ArrayList<>();
    reviewEdited();
    if (queue.record.tenants > 0) {
      state.rows.save();
      int number = queue.record.number;
      state.tables.scan(
          Table.TENANTS,
          Keys.named(number, from),
          Keys.indexStart(number + 1),
          (key, value) -> names.add(Keys.nameOf(key, 4)) && names.size() < limit);
    }
    return names;
  }

  /** A time before which no tenant of the queue needs another look. */
  long wakeMicros(TaskQueue queue) {
    if (queue.record.reviewFrom != null) {
      return 0;
    }
    long micros = queue.floorMicros(Table.TENANT_TIMES, queue.record.tenants);
    Tenant unnamed = queue.unnamed;
    boolean throttled =
        unnamed.rowsInOrder() > 0
            && unnamed.record.bucketAt(state.nowMicros(), queue.record.settings).wholeTokens() == 0;
    return throttled ? Math.min(micros, rateMicros(unnamed)) : micros;
  }
}
