package io.z4.core.queue;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TenantOverrides;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/** The commands of {@link QueueModel} that configure and delete queues and tenants. */
record ModelSettings(ModelState model) {
  private static final Set<Setting> RATES =
      Set.of(Setting.RATE_PER_SECOND, Setting.TENANT_RATE_PER_SECOND, Setting.RATE_BURST);

  Result configure(Command.Configure configure, long deliverable) {
    Map<Setting, Long> settings = new HashMap<>(model.queue(configure.queue()).settings);
    settings.keySet().removeAll(configure.resets());
    settings.putAll(configure.settings());
    long longest = Setting.RETRY_MAX_MILLIS.in(settings);
    if (longest > 0
        && longest < Setting.RETRY_MIN_MILLIS.in(settings)
        && settings.put(Setting.RETRY_MIN_MILLIS, longest) != null) {
      return new Result.Refused(Result.Refused.Kind.INVALID, "");
    }
    ModelQueue queue = model.create(configure.queue());
    boolean changesRate = RATES.stream().anyMatch(rate -> rate.in(settings) != queue.setting(rate));
    queue.settings.clear();
    queue.settings.putAll(settings);
    queue.deadLetterQueue =
        Objects.requireNonNullElse(configure.deadLetterQueue(), queue.deadLetterQueue);
    if (changesRate) {
      queue.changeRates();
    }
    return new Result.Configured(queue.status(deliverable));
  }

  Result configureTenant(Command.ConfigureTenant configure, long deliverable) {
    ModelQueue queue = model.create(configure.queue());
    TenantOverrides before = queue.overridesOf(configure.tenant());
    TenantOverrides after =
        (configure.resets() ? TenantOverrides.NONE : before).with(configure.changes());
    queue.overrides.put(configure.tenant(), after);
    if (!Objects.equals(before.ratePerSecond(), after.ratePerSecond())) {
      queue.changeRates();
    }
    return new Result.TenantConfigured(queue.status(configure.tenant(), deliverable));
  }

  Result drop(Command.Drop drop) {
    ModelQueue queue = model.queue(drop.queue());
    queue
        .dedupKeys
        .values()
        .removeAll(
            queue.dedupKeys.values().stream()
                .sorted(
                    Comparator.comparingLong(ModelQueue.DedupKey::micros)
                        .thenComparingLong(key -> key.id().sequence()))
                .takeWhile(key -> key.id().sequence() <= drop.bound())
                .toList());
    queue.settings.clear();
    queue.overrides.clear();
    queue.deadLetterQueue = "";
    queue.lastScheduled = null;
    queue.lastUnscheduled = null;
    queue.changeRates();
    if (queue.tasks(task -> true).isEmpty() && queue.dedupKeys.isEmpty()) {
      model.queues.remove(drop.queue());
    }
    return new Result.Done();
  }
}
