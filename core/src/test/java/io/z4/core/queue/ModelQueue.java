package io.z4.core.queue;

import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.model.TenantOverrides;
import io.z4.core.queue.model.TenantStatus;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;

/** One queue of {@link QueueModel}: its settings, and questions about its tasks. */
final class ModelQueue {
  record DedupKey(TaskId id, long micros) {}

  final String name;
  final Map<Setting, Long> settings = new HashMap<>();
  final Map<String, TenantOverrides> overrides = new HashMap<>();
  final Map<String, DedupKey> dedupKeys = new HashMap<>();
  String deadLetterQueue = "";
  TaskId lastScheduled;
  TaskId lastUnscheduled;

  private final ModelState model;
  private final ModelRate rate = new ModelRate();
  private final Map<String, ModelRate> tenantRates = new HashMap<>();

  ModelQueue(String name, ModelState model) {
    this.name = name;
    this.model = model;
  }

  long setting(Setting setting) {
    return setting.in(settings);
  }

  TenantOverrides overridesOf(String tenant) {
    return overrides.getOrDefault(tenant, TenantOverrides.NONE);
  }

  /** In the order of their pushes. */
  List<ModelTask> tasks(Predicate<ModelTask> test) {
    return model.tasks(task -> task.queue == this && test.test(task));
  }

  /** As a list shows them: by state, and then by time. */
  List<ModelTask> listed(Set<TaskState> states, TaskFilter filter) {
    return tasks(task -> states.contains(task.state) && task.matches(filter)).stream()
        .sorted(
            Comparator.<ModelTask, TaskState>comparing(task -> task.state)
                .thenComparingLong(ModelTask::sortTime))
        .toList();
  }

  Optional<ModelTask> find(TaskId id) {
    return tasks(task -> task.id.equals(id)).stream().findAny();
  }

  Optional<ModelTask> newest(String key) {
    return tasks(task -> task.hasKey(key)).stream().reduce((older, newer) -> newer);
  }

  boolean isTaken(String key) {
    return !tasks(task -> task.hasKey(key) && task.state.isPending()).isEmpty();
  }

  boolean waitsForReplaced(ModelTask successor) {
    return successor.state == TaskState.BLOCKED
        && !tasks(
                task -> task.hasKey(successor.options.key()) && task.replaced && task.lease != null)
            .isEmpty();
  }

  boolean waitsInGroup(ModelTask task) {
    return !tasks(
            other ->
                other.joined != 0
                    && other.joined < task.joined
                    && other.state.isPending()
                    && other.options.groupKey().equals(task.options.groupKey()))
        .isEmpty();
  }

  /** Each tenant's ready tasks that wait for no group, in the order of delivery. */
  Map<String, List<ModelTask>> lines() {
    return tasks(task -> task.state == TaskState.READY && !waitsInGroup(task)).stream()
        .sorted(
            Comparator.<ModelTask>comparingInt(task -> -task.options.priority())
                .thenComparingLong(task -> task.place))
        .collect(
            Collectors.groupingBy(
                task -> task.options.tenant(), TreeMap::new, Collectors.toList()));
  }

  /** Whether the queue could hold one more task beside these. */
  boolean hasRoomBeside(List<ModelTask> all) {
    long held = all.stream().filter(task -> task.queue == this && !task.state.isFinished()).count();
    return setting(Setting.MAX_TASKS) == 0 || held < setting(Setting.MAX_TASKS);
  }

  boolean isLive(DedupKey key) {
    long window = setting(Setting.DEDUP_WINDOW_SECONDS) * 1_000_000;
    return key != null && window > 0 && model.now <= key.micros + window;
  }

  /** How many more leases the queue's own settings allow: surely, or else possibly. */
  long allowance(boolean surely) {
    long free = free(setting(Setting.MAX_LEASED), task -> true);
    return setting(Setting.PAUSED) != 0 ? 0 : Math.min(free, rate.allows(surely));
  }

  long allowance(String tenant, boolean surely) {
    TenantOverrides own = overridesOf(tenant);
    long free =
        free(
            Objects.requireNonNullElse(own.maxLeased(), setting(Setting.TENANT_MAX_LEASED)),
            task -> task.options.tenant().equals(tenant));
    return own.isPaused() ? 0 : Math.min(free, refilled(tenant).allows(surely));
  }

  private long free(long limit, Predicate<ModelTask> counts) {
    return limit == 0
        ? Long.MAX_VALUE
        : Math.max(0, limit - tasks(task -> task.lease != null && counts.test(task)).size());
  }

  private double ratePerSecond(String tenant) {
    return Objects.requireNonNullElse(
        overridesOf(tenant).ratePerSecond(), Setting.tenantRatePerSecond(settings));
  }

  private ModelRate refilled(String tenant) {
    ModelRate own = tenantRates.computeIfAbsent(tenant, first -> new ModelRate());
    own.refill(model.now, ratePerSecond(tenant), setting(Setting.RATE_BURST));
    return own;
  }

  void refill() {
    rate.refill(model.now, Setting.ratePerSecond(settings), setting(Setting.RATE_BURST));
    tenantRates.keySet().forEach(this::refilled);
  }

  void spend(String tenant) {
    rate.spend();
    refilled(tenant).spend();
  }

  void changeRates() {
    rate.changeSettings();
    tenantRates.values().forEach(ModelRate::changeSettings);
    refill();
  }

  /**
   * The least figure that the queue may report, or else the greatest. It may lag for a named tenant
   * with a rate.
   */
  long deliverable(boolean surely) {
    long offered = 0;
    for (Map.Entry<String, List<ModelTask>> line : lines().entrySet()) {
      boolean lags = surely && !line.getKey().isEmpty() && ratePerSecond(line.getKey()) > 0;
      offered += lags ? 0 : Math.min(line.getValue().size(), allowance(line.getKey(), surely));
    }
    return Math.min(offered, allowance(surely));
  }

  /** Takes the reported number of deliverable tasks as far as it is possible. */
  QueueStatus status(long reported) {
    ToLongFunction<TaskState> count = state -> tasks(task -> task.state == state).size();
    return model.queues.get(name) != this
        ? QueueStatus.unknown(name)
        : new QueueStatus(
            name,
            true,
            Map.copyOf(settings),
            deadLetterQueue,
            count.applyAsLong(TaskState.READY),
            count.applyAsLong(TaskState.SCHEDULED),
            count.applyAsLong(TaskState.LEASED),
            count.applyAsLong(TaskState.DEAD),
            count.applyAsLong(TaskState.BLOCKED),
            count.applyAsLong(TaskState.DONE),
            count.applyAsLong(TaskState.CANCELLED),
            Math.max(deliverable(true), Math.min(reported, deliverable(false))),
            lastScheduled,
            lastUnscheduled);
  }

  /** The same for a tenant. */
  TenantStatus status(String tenant, long reported) {
    ToLongFunction<TaskState> count =
        state -> tasks(task -> task.state == state && task.options.tenant().equals(tenant)).size();
    long possible = Math.max(allowance(tenant, true), Math.min(reported, allowance(tenant, false)));
    return new TenantStatus(
        name,
        tenant,
        overridesOf(tenant),
        count.applyAsLong(TaskState.READY),
        count.applyAsLong(TaskState.SCHEDULED),
        count.applyAsLong(TaskState.LEASED),
        count.applyAsLong(TaskState.DEAD),
        count.applyAsLong(TaskState.BLOCKED),
        Math.min(possible, lines().getOrDefault(tenant, List.of()).size()));
  }
}
