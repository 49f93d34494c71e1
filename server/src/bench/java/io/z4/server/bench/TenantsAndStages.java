package io.z4.server.bench;

import static io.z4.server.bench.MeasuredPeer.afterFill;
import static io.z4.server.bench.MeasuredPeer.await;
import static io.z4.server.bench.MeasuredPeer.dueWithin;
import static io.z4.server.bench.MeasuredPeer.expectBefore;
import static io.z4.server.bench.MeasuredPeer.ratio;
import static io.z4.server.bench.MeasuredPeer.report;
import static io.z4.server.bench.MeasuredPeer.sleepUntil;
import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.QueueConfig;
import io.z4.protocol.TaskState;
import io.z4.protocol.UpdateTenantRequest;
import io.z4.protocol.client.TaskReferences;
import io.z4.server.bench.MeasuredPeer.Rates;
import io.z4.server.bench.MeasuredPeer.Shape;
import io.z4.server.sql.Sql;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** What tenants and stages cost, beside plain tasks on the same peer. */
final class TenantsAndStages {
  private static final Shape BIG = (task, number) -> task.setTenant("big");

  private TenantsAndStages() {}

  private static Shape among(int tenants) {
    return (task, number) ->
        task.setTenant("tenant-" + ThreadLocalRandom.current().nextInt(tenants));
  }

  private static QueueConfig withLimits(String queue) {
    return QueueConfig.newBuilder()
        .setId(queue)
        .setTenantMaxLeased(10)
        .setTenantRatePerSecond(1000)
        .build();
  }

  static void tenants(int tasks) throws Exception {
    try (MeasuredPeer on = new MeasuredPeer()) {
      on.z4.updateQueue(withLimits("warm-up"));
      on.warmUp(tasks, among(1000));
      on.z4.updateQueue(withLimits("active"));
      Rates plain = on.fillThenDrain("plain", tasks, Shape.PLAIN);
      Rates active = on.fillThenDrain("active", tasks, among(10_000));
      report("10,000 active tenants with limits: %s", active.beside(plain));
      manyTenants(on, tasks);

      on.fill("ready", tasks, BIG);
      smallTenant("ready", on, tasks, Instant.now());
      Instant due = afterFill(tasks, plain.fill() / 2);
      Shape dueAtOnce = dueWithin(due, Duration.ZERO);
      on.fill("just due", tasks, (task, number) -> dueAtOnce.apply(task.setTenant("big"), number));
      on.z4.push(on.task("just due", 2 * tasks, dueAtOnce).toBuilder().setTenant("small").build());
      expectBefore(due);
      smallTenant("just due", on, tasks, due);
    }
  }

  /**
   * Half of the tenants have a task for next week, and half have one that their rate holds back.
   */
  private static void manyTenants(MeasuredPeer on, int tenants) throws Exception {
    String queue = "many";
    int half = tenants / 2;
    on.z4.updateQueue(
        QueueConfig.newBuilder()
            .setId(queue)
            .setTenantRatePerSecond(0.0001)
            .setRateBurst(1)
            .build());
    for (int i = 0; i < 100; i++) {
      var noLimit = UpdateTenantRequest.newBuilder().setQueue(queue).setRatePerSecond(0);
      on.z4.updateTenant(noLimit.setTenant("tenant-" + i).build());
    }
    double alone = on.flow(queue, tenants / 4, among(100));
    report("100 busy tenants alone: %s", on.memory());
    IntFunction<String> name = number -> Integer.toHexString(number * 0x9E3779B1);
    double fill =
        on.fill(
            queue,
            3 * half,
            (task, i) ->
                task.setTenant(name.apply(i < tenants ? i / 2 : i))
                    .setTtsSeconds(i < tenants ? 0 : 7 * 86_400));
    double drain = half / on.drain(queue, half).seconds();
    report(
        "%,d more tenants: fill %,.0f tasks/s, drain of one task each %,.0f tasks/s, %s",
        tenants, fill, drain, on.memory());
    report(
        "100 busy tenants among them: %s", ratio(on.flow(queue, tenants / 4, among(100)), alone));

    // Without a rate, no tenant has a bucket to remember.
    on.z4.resetQueue(queue, "tenant_rate_per_second");
    long purged =
        on.beside(
            "purge of their tasks",
            () -> on.z4.purgeQueue(queue, TaskState.TASK_STATE_UNSPECIFIED));
    assertThat(purged).isEqualTo(2L * half);
    try (Sql sql = Sql.to(on.peer)) {
      String left = sql.row("SELECT COUNT(*) FROM tenants WHERE queue = '" + queue + "'");
      report("%s tenants are left, of which 100 have overrides; %s", left, on.memory());
    }
  }

  /** The small tenant pushes every 10 ms, while a worker takes a quarter of the big one's tasks. */
  private static void smallTenant(String queue, MeasuredPeer on, int tasks, Instant from)
      throws Exception {
    Drain drain = on.drain(queue, tasks / 4, task -> task.getTenant().equals("small"));
    sleepUntil(from);
    Shape small =
        (task, number) ->
            task.setTenant("small")
                .setPayload(on.task(queue, tasks + number, Shape.PLAIN).getPayload());
    on.probe(queue, small, drain::seconds);
    report("a small tenant behind %,d %s tasks: delivered after %s", tasks, queue, drain.lateness);
  }

  static void stages(int members) throws Exception {
    try (MeasuredPeer on = new MeasuredPeer()) {
      on.warmUp(members, (task, number) -> task.setStage("warm-up"));
      Rates plain = on.fillThenDrain("plain", members, Shape.PLAIN);
      Rates staged = on.fillThenDrain("members", members, (task, number) -> task.setStage("large"));
      assertThat(on.z4.getStage("large").getDone()).isEqualTo(members);
      report("a stage of %,d members: %s", members, staged.beside(plain));
      for (String end : List.of("released", "cancelled")) {
        Shape waiter = (task, number) -> task.addAfter(end + " waiters0");
        blocked(on, end + " waiters", members / 10, waiter);
        Shape link =
            (task, number) ->
                task.addAfter(end + " links" + number).setStage(end + " links" + (number + 1));
        blocked(on, end + " links", members / 100, link);
      }
    }
  }

  /**
   * Blocks tasks behind the stage that is named as the queue with a 0, and then ends that stage.
   */
  private static void blocked(MeasuredPeer on, String queue, int tasks, Shape shape)
      throws Exception {
    String first = on.z4.push(on.task("first", 0, (task, number) -> task.setStage(queue + 0)));
    // A link must come after the one before it, so only one batch is in flight.
    for (int from = 0; from < tasks; from += 2000) {
      on.z4.pushAll(
          IntStream.range(from, Math.min(tasks, from + 2000))
              .mapToObj(i -> on.task(queue, i, shape))
              .toList());
    }
    assertThat(on.z4.getQueueStats(queue).getBlocked()).isEqualTo(tasks);
    on.beside(
        "%,d %s".formatted(tasks, queue),
        () -> {
          if (queue.startsWith("cancelled")) {
            on.z4.cancel(TaskReferences.byId("first", first));
            return await(() -> on.z4.getQueueStats(queue).getCancelled() == tasks);
          }
          on.drain("first", 1).seconds();
          return on.drain(queue, tasks).seconds();
        });
  }
}
