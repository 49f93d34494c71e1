package io.z4.core.queue.machine;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TenantOverrides;
import io.z4.core.queue.schema.Keys;
import io.z4.core.queue.schema.QueueRecord;
import io.z4.core.queue.schema.TenantRecord;
import io.z4.core.queue.schema.TokenBucket;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** Applies the commands that configure and delete queues and tenants. */
final class QueueSettings {
  private static final List<Setting> OF_TENANTS =
      List.of(Setting.TENANT_MAX_LEASED, Setting.TENANT_RATE_PER_SECOND, Setting.RATE_BURST);

  private final MachineState state;

  QueueSettings(MachineState state) {
    this.state = state;
  }

  Result configure(Command.Configure configure) {
    TaskQueue known = state.queues.find(configure.queue());
    Map<Setting, Long> settings = new HashMap<>(known == null ? Map.of() : known.record.settings);
    settings.keySet().removeAll(configure.resets());
    settings.putAll(configure.settings());
    String fault =
        state.isVersion1() || !configure.changesBackOff()
            ? null
            : Setting.reconcileBackOff(settings);
    if (fault != null) {
      return new Result.Refused(Result.Refused.Kind.INVALID, fault);
    }
    TaskQueue queue = state.queues.touchOrCreate(configure.queue());
    if (queue == null) {
      return state.queues.tooMany();
    }
    QueueRecord record = queue.record;
    record.bucket = record.bucketAt(state.nowMicros());
    record.deadLetterQueue =
        Objects.requireNonNullElse(configure.deadLetterQueue(), record.deadLetterQueue);
    change(queue, () -> record.settings = Map.copyOf(settings));
    state.tenants.reviewEdited();
    return new Result.Configured(record.status(state.nowMicros()));
  }

  /**
   * Changes a queue's settings, and begins to look at all of its tenants again if theirs have
   * changed.
   */
  private void change(TaskQueue queue, Runnable change) {
    Map<Setting, Long> before = queue.record.settings;
    change.run();
    if (OF_TENANTS.stream().anyMatch(setting -> setting.in(before) != queue.setting(setting))) {
      queue.record.reviewFrom = "";
      state.tenants.reviewDue(queue, state.limits.maxChangedPerStep());
    }
  }

  Result configureTenant(Command.ConfigureTenant configure) {
    TaskQueue queue = state.queues.touchOrCreate(configure.queue());
    if (queue == null) {
      return state.queues.tooMany();
    }
    Tenant tenant = state.tenants.edit(queue, configure.tenant());
    TenantRecord record = tenant.record;
    TenantOverrides before = record.overrides;
    // A bucket that is full under the old rate is also full under the new one.
    TokenBucket bucket = record.bucketAt(state.nowMicros(), queue.record.settings);
    record.bucket =
        bucket.tokens()
                < TokenBucket.capacity(
                    record.ratePerSecond(queue.record.settings), queue.setting(Setting.RATE_BURST))
            ? bucket
            : TokenBucket.FULL;
    record.overrides =
        (configure.resets() ? TenantOverrides.NONE : before).with(configure.changes());
    if (record.overrides.weightOrDefault() != before.weightOrDefault()) {
      state.turns.update(tenant, false);
    }
    return new Result.TenantConfigured(record.status(queue.record, state.nowMicros()));
  }

  Result drop(Command.Drop drop) {
    TaskQueue queue = state.queues.touch(drop.queue());
    if (queue == null) {
      return new Result.Done();
    }
    int share = state.limits.maxChangedPerStep();
    if (state.dedupKeys.forgetFirst(queue, share, key -> Keys.sequenceOf(key) <= drop.bound())
        == share) {
      return new Result.Unfinished(drop.from());
    }
    String next =
        state.tenants.forSome(
            queue,
            drop.from(),
            share,
            tenant -> {
              tenant.record.overrides = TenantOverrides.NONE;
              tenant.record.bucket = TokenBucket.FULL;
            });
    if (next != null) {
      return new Result.Unfinished(next);
    }
    change(queue, queue.record::reset);
    state.tenants.edit(queue, "");
    state.tenants.reviewEdited();
    if (queue.record.isEmpty()) {
      state.queues.delete(queue);
    }
    return new Result.Done();
  }
}
