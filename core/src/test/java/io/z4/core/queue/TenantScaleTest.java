package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Batch;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.machine.QueueMachine;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TenantOverrides;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Tenants in numbers that {@link QueueModel} is too slow for. */
class TenantScaleTest {
  /** More than the machine keeps in memory. */
  private static final int MANY = 16_000;

  private final Scenario run = new Scenario();

  private static PushOptions of(String tenant) {
    return Scenario.of(tenant, 0, "");
  }

  @ParameterizedTest
  @CsvSource({"big,small,true", "big,small,false", "'',small,true", "big,'',true"})
  void smallTenantIsServedAtOnceBehindABurst(String big, String small, boolean isScheduled) {
    Instant time = Micros.toInstant(run.now + Scenario.SECOND);
    run.pushMany(3000, i -> of(big), time);
    Task task = run.push(of(small), isScheduled ? time.plusMillis(1) : null);
    run.now += 2 * Scenario.SECOND;

    assertThat(run.lease("q", 2)).extracting(Task::id).contains(task.id());
  }

  @Test
  void burstOfManyTenantsIsDeliveredBeforeAllOfItIsReady() {
    run.push(Scenario.of("urgent", 1, ""), Micros.toInstant(Micros.LATEST));
    run.pushMany(2500 * 4, i -> of("tenant " + i / 4), Micros.toInstant(run.now + Scenario.SECOND));
    run.now += 2 * Scenario.SECOND;
    run.lease("q", 1);
    run.lease("q", 1);
    assertThat(run.lease("q", 1)).hasSize(1);

    Task task = run.push(Scenario.of("urgent", 1, ""), Micros.toInstant(run.now + 1));
    assertThat(run.lease("q", 1)).extracting(Task::id).containsExactly(task.id());
  }

  @Test
  void leaseLooksAtABoundedNumberOfTenantsWhosePriorityHasDropped() {
    assertThat(readsAfterPrioritiesDrop(2400)).isEqualTo(readsAfterPrioritiesDrop(1200));
  }

  private static long readsAfterPrioritiesDrop(int tenants) {
    Scenario run = new Scenario();
    run.pushMany(2 * tenants, i -> Scenario.of("tenant " + i / 2, i % 2, ""), null);
    assertThat(run.lease("q", tenants)).hasSize(tenants);
    MemoryTables tables = run.machines.copy();
    new QueueMachine(tables).apply(new Batch(0, run.now, List.of(new Command.Lease("q", 1, 1000))));
    assertThat(run.drain("q")).hasSize(tenants);
    return tables.rowsRead();
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 7, 600})
  void sharesFollowTheWeightsInABurst(int perLease) {
    List<String> tenants = List.of("", "two", "three");
    for (int i = 1; i < 3; i++) {
      run.apply(
          new Command.ConfigureTenant(
              "q", tenants.get(i), false, new TenantOverrides(i + 1, null, null, null)));
    }
    run.pushMany(1500, i -> of(tenants.get(i / 500)), Micros.toInstant(run.now + Scenario.SECOND));
    run.now += 2 * Scenario.SECOND;
    List<Task> tasks = new ArrayList<>();
    while (tasks.size() < 600) {
      tasks.addAll(run.lease("q", Math.min(perLease, 600 - tasks.size())));
    }

    for (int i = 0; i < 3; i++) {
      assertThat(tasks)
          .extracting(task -> task.options().tenant())
          .filteredOn(tenants.get(i)::equals)
          .hasSizeBetween(100 * i + 97, 100 * i + 103);
    }
  }

  @Test
  void throttledTenantsAreWokenForEachTokenAndThenForgotten() {
    run.configure(Setting.TENANT_RATE_PER_SECOND, Double.doubleToLongBits(0.1));
    run.pushMany(12, i -> of(RandomBatches.TENANTS.get(i % 4)), null);
    long start = run.now;
    List<Long> seconds = new ArrayList<>();
    for (int wakes = 0; wakes == 0 || run.wakeMicros("q") != Micros.NEVER; wakes++) {
      assertThat(wakes).isLessThan(30);
      run.now = wakes == 0 ? run.now : Math.max(run.now, run.wakeMicros("q"));
      run.drain("q").forEach(task -> seconds.add((run.now - start) / Scenario.SECOND));
    }

    assertThat(seconds).containsExactly(0L, 0L, 0L, 0L, 10L, 10L, 10L, 10L, 20L, 20L, 20L, 20L);
    assertThat(run.machines.machine().tenants("q", "", 10)).isEmpty();
  }

  @Test
  void moreTenantsThanMemoryHoldsTakeTurnsAndLeaveNothing() {
    run.configure(Setting.TENANT_MAX_LEASED, 1);
    for (int i = 0; i < 2; i++) {
      run.pushMany(
          MANY,
          tenant -> of("tenant " + tenant),
          i == 0 ? null : Micros.toInstant(run.now + Scenario.SECOND));
    }
    run.now += 2 * Scenario.SECOND;
    List<Task> firsts = leaseAll();
    assertThat(firsts.stream().map(task -> task.id().sequence()))
        .hasSize(MANY)
        .allMatch(sequence -> sequence <= MANY);

    run.configure(Setting.TENANT_MAX_LEASED, 2);
    assertThat(leaseAll()).hasSize(MANY);
    run.machines.assertSameSoundRows();
    run.sweep(Command.Sweep.Action.PURGE, "", () -> {});
    assertThat(run.machines.machine().tenants("q", "", 10)).isEmpty();
    run.machines.assertNothingIsLeft(run.now);
  }

  private List<Task> leaseAll() {
    List<Task> tasks = new ArrayList<>();
    while (run.queue("q").deliverable() > 0 || run.wakeMicros("q") <= run.now) {
      run.apply(new Command.Advance("q", 1000));
      tasks.addAll(run.lease("q", 1000));
    }
    return tasks;
  }

  @Test
  void deliveryReadsNoMoreForMoreTenantsThatAreHeldOrIdle() {
    assertThat(readsForOneDelivery(1500)).isPositive().isEqualTo(readsForOneDelivery(15));
  }

  /**
   * A third of the others are at their limit with a better priority, a third are paused, and a
   * third have only a later task.
   */
  private static long readsForOneDelivery(int others) {
    Scenario run = new Scenario();
    run.configure(Setting.TENANT_MAX_LEASED, 1);
    run.pushMany(2 * others / 3, i -> Scenario.of("held " + i / 2, 1, ""), null);
    assertThat(run.lease("q", others)).hasSize(others / 3);
    for (int i = 0; i < others / 3; i++) {
      run.apply(
          new Command.ConfigureTenant(
              "q", "paused " + i, false, new TenantOverrides(null, true, null, null)));
    }
    run.pushMany(others / 3, i -> of("paused " + i), null);
    run.pushMany(others / 3, i -> of("idle " + i), Micros.toInstant(Micros.LATEST));
    Task task = run.push(of("served"), null);

    MemoryTables tables = run.machines.copy();
    Outcome outcome =
        new QueueMachine(tables)
            .apply(
                new Batch(
                    0,
                    run.now,
                    List.of(new Command.Lease("q", 10, 1000), new Command.Remove("q", task.id()))));
    assertThat(((Result.Leased) outcome.results().get(0)).tasks())
        .extracting(Task::id)
        .containsExactly(task.id());
    return tables.rowsRead();
  }
}
