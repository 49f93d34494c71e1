package io.z4.server.bench;

import static io.z4.server.bench.MeasuredPeer.afterFill;
import static io.z4.server.bench.MeasuredPeer.dueWithin;
import static io.z4.server.bench.MeasuredPeer.expectBefore;
import static io.z4.server.bench.MeasuredPeer.inBackground;
import static io.z4.server.bench.MeasuredPeer.ratio;
import static io.z4.server.bench.MeasuredPeer.report;
import static io.z4.server.bench.MeasuredPeer.secondsToReady;
import static io.z4.server.bench.MeasuredPeer.sleepUntil;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Empty;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueStats;
import io.z4.protocol.Task;
import io.z4.protocol.client.TaskOutcome;
import io.z4.server.bench.MeasuredPeer.Pushed;
import io.z4.server.bench.MeasuredPeer.Rates;
import io.z4.server.bench.MeasuredPeer.Shape;
import io.z4.server.sql.Sql;
import io.z4.server.testing.Distribution;
import java.nio.file.Files;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.DoubleSupplier;
import java.util.function.IntFunction;

/** Scheduled backlogs, whose tasks fall due in another order than that of their pushes. */
final class Backlogs {
  private static final String QUEUE = "backlog";
  private static final Duration MONTH = Duration.ofDays(30);
  private static final int DUE_PER_SECOND = 5000;

  private Backlogs() {}

  /** None of these tasks falls due while a figure runs. */
  private static Shape overAMonth() {
    return dueWithin(Instant.now().plus(Duration.ofHours(6)), MONTH);
  }

  static void backlog(int tasks) throws Exception {
    Rates ready;
    try (MeasuredPeer on = new MeasuredPeer()) {
      double fill = on.beside("ready: fill", () -> on.fill(QUEUE, tasks, Shape.PLAIN));
      int left = tasks - examine("ready", on, tasks);
      ready = new Rates(fill, left / on.beside("ready: drain", on.drain(QUEUE, left)::seconds));
    }
    double fill;
    try (MeasuredPeer on = new MeasuredPeer()) {
      fill = on.beside("over 30 days: fill", () -> on.fill(QUEUE, tasks, overAMonth()));
      report("over 30 days: fill %s", ratio(fill, ready.fill()));
      examine("over 30 days", on, tasks);
    }
    try (MeasuredPeer on = new MeasuredPeer()) {
      on.warmUp(
          tasks / 10, dueWithin(Instant.now(), Duration.ofMillis(Math.min(tasks / 1000, 5000))));
      Rates tenthReady = on.fillThenDrain("tenth", tasks / 10, Shape.PLAIN);
      double tenth = drainDue("a tenth due", on, tasks / 10, fill);
      report("a tenth due: drain %s", ratio(tenth, tenthReady.drain()));
      report("a tenth nacked: drain %s", ratio(drainNacked(on, tasks / 10), tenth));
      double all = drainDue("all due", on, tasks, fill);
      report("all due: drain %s, and %.2f of a tenth", ratio(all, ready.drain()), all / tenth);
    }
  }

  /** Measures what a filled peer costs and how fast it finds tasks. Returns how many it deletes. */
  private static int examine(String name, MeasuredPeer on, int tasks) throws Exception {
    report("%s: disk %d bytes a task, %s", name, on.diskBytes() / tasks, on.memory());
    on.peer.kill();
    report("%s: ready %.1f s after kill -9", name, secondsToReady(on.peer));
    // Each kind of call gets its own tasks, so that none finds them in a cache.
    List<Pushed> samples = on.samples();
    int calls = samples.size() / 3;
    List<Task> found = new ArrayList<>();
    Latencies gets = Latencies.of(calls, i -> found.add(on.z4.get(QUEUE, samples.get(i).id())));
    report("%s: Get %s", name, gets);
    try (Sql sql = Sql.to(on.peer)) {
      String query =
          "SELECT COUNT(payload) FROM (SELECT payload FROM tasks WHERE queue = '%s'"
              + " AND deliver_at >= '%s' LIMIT 10) AS few";
      Latencies.Call select =
          i -> {
            Instant from = Drain.dueTime(found.get(i)).truncatedTo(ChronoUnit.MICROS);
            assertThat(sql.row(query.formatted(QUEUE, from).replace("Z'", "'"))).isNotEqualTo("0");
          };
      report(
          "%s: SQL for ten tasks from a time %s", name, Latencies.of(Math.min(calls, 250), select));
    }
    Instant later = Instant.now().plus(MONTH);
    IntFunction<String> id = i -> samples.get(calls + i).id();
    report(
        "%s: Reschedule %s",
        name,
        Latencies.of(
            calls, i -> on.z4.reschedule(QUEUE, id.apply(i), later.minusSeconds(1000L * i))));
    report(
        "%s: Delete %s", name, Latencies.of(calls, i -> on.z4.delete(QUEUE, id.apply(calls + i))));
    return 2 * calls;
  }

  /**
   * First 5,000 tasks a second fall due, from all over the backlog. Then the rest do, at a million
   * a second. Returns the rate at which those are drained.
   */
  private static double drainDue(String name, MeasuredPeer on, int tasks, double fillRate)
      throws Exception {
    int stride = Math.max(10, tasks / (10 * DUE_PER_SECOND));
    int early = (tasks + stride - 1) / stride;
    Duration steady = Duration.ofMillis(1000L * early / DUE_PER_SECOND);
    Instant first = afterFill(tasks, fillRate);
    // The gap keeps the burst out of the lateness of the last early tasks.
    Instant burst = first.plus(steady).plusMillis(500);
    Shape few = dueWithin(first, steady);
    Shape rest = dueWithin(burst, Duration.ofMillis(tasks / 1000));
    on.fill(name, tasks, (task, i) -> (i % stride == 0 ? few : rest).apply(task, i));
    expectBefore(first);
    Drain drain = on.drain(name, tasks, task -> Drain.dueTime(task).isBefore(burst));
    sleepUntil(burst);
    double seconds = on.beside(name + ": drain", () -> drain.secondsFrom(burst));
    report("%s: lateness at 5,000 a second %s", name, drain.lateness);
    return (tasks - early) / seconds;
  }

  /** The back-off's jitter scatters the tasks. Returns the rate of their second delivery. */
  private static double drainNacked(MeasuredPeer on, int tasks) throws Exception {
    int backOffMillis = Math.max(1, tasks / 100);
    on.z4.updateQueue(
        QueueConfig.newBuilder()
            .setId("nacked")
            .setRetryMinMillis(backOffMillis)
            .setRetryMaxMillis(backOffMillis)
            .build());
    on.fill("nacked", tasks, Shape.PLAIN);
    Drain nacks = new Drain(on.z4, "nacked", tasks, task -> false, TaskOutcome.failed("busy"));
    report("a tenth nacked: %,.0f nacks/s", tasks / nacks.seconds());
    Thread.sleep(backOffMillis);
    return tasks / on.drain("nacked", tasks).seconds();
  }

  /** Memory as a scheduled backlog grows. Payloads shrink if the disk would be too small. */
  static void memory(int tasks) throws Exception {
    try (MeasuredPeer on = new MeasuredPeer()) {
      if (Files.getFileStore(on.peer.folder).getUsableSpace() < 600L * tasks) {
        on.payloadBytes = 32;
      }
      report("payloads of %d bytes; empty: %s", on.payloadBytes, on.memory());
      Shape times = overAMonth();
      for (int filled = tasks / 10; filled <= tasks; filled += tasks / 10) {
        double rate = on.fill(QUEUE, tasks / 10, times);
        report(
            "%,d tasks: %s, disk %d bytes a task, fill %,.0f tasks/s",
            filled, on.memory(), on.diskBytes() / filled, rate);
      }
      on.peer.kill();
      report("ready %.1f s after kill -9; %s", secondsToReady(on.peer), on.memory());
    }
  }

  /** Two peers each hold this many tasks, which are replaced four times at 20,000 a second. */
  static void churn(int tasks) throws Exception {
    FutureTask<?> inOrder = inBackground(() -> churn("in order", tasks, () -> 1));
    churn("in random order", tasks, () -> ThreadLocalRandom.current().nextDouble(2));
    inOrder.get();
  }

  /** {@code delays} are 1 on average. */
  private static Void churn(String name, int tasks, DoubleSupplier delays) throws Exception {
    double rate = 20_000;
    Shape delayed =
        (task, i) -> task.setDelayMillis((long) (delays.getAsDouble() * 1000 * tasks / rate));
    try (MeasuredPeer on = new MeasuredPeer()) {
      on.drain(QUEUE, Integer.MAX_VALUE);
      // The first round only builds the backlog.
      for (int round = 0; round < 5; round++) {
        double reached = on.fill(QUEUE, round * tasks, tasks, rate, delayed);
        QueueStats stats = on.z4.getQueueStats(QUEUE);
        long held = stats.getScheduled() + stats.getReady();
        report(
            "%s, round %d at %,.0f tasks/s: %,d tasks, %d bytes each",
            name, round, reached, held, on.diskBytes() / Math.max(1, held));
      }
    }
    return null;
  }

  /**
   * Release 1 fills a folder, and this release serves it for 10 s before and 20 s after the
   * upgrade.
   */
  static void upgrade(int tasks) throws Exception {
    try (MeasuredPeer on = new MeasuredPeer(Distribution.release1())) {
      report("release 1: fill %,.0f tasks/s", on.fill(QUEUE, tasks, overAMonth()));
      Instant first = Instant.now().plusSeconds(15);
      Instant upgrade = first.plusSeconds(10);
      int due = Math.min(tasks, 30_000);
      on.fill(
          QUEUE, tasks, due, Double.POSITIVE_INFINITY, dueWithin(first, Duration.ofSeconds(30)));
      on.peer.stop();
      report(
          "this release is ready after %.1f s", secondsToReady(on.peer.use(Distribution.CURRENT)));
      expectBefore(first);
      Latencies before = new Latencies();
      Drain drain =
          on.drain(
              QUEUE,
              due,
              task -> {
                boolean isBefore = Drain.dueTime(task).isBefore(upgrade);
                if (isBefore) {
                  before.add(Duration.between(Drain.dueTime(task), Instant.now()).toNanos());
                }
                return !isBefore;
              });
      sleepUntil(first);
      on.beside("version 1", () -> MeasuredPeer.await(() -> Instant.now().isAfter(upgrade)));
      on.beside(
          "from the upgrade on",
          () -> {
            var blank = ClusterInfo.getDefaultInstance();
            ClusterInfo info = on.peer.client().call("z4.Admin/Upgrade", Empty.newBuilder(), blank);
            assertThat(info.getVersion()).isEqualTo(2);
            return drain.seconds();
          });
      report("lateness on version 1: %s; from the upgrade on: %s", before, drain.lateness);
      assertThat(on.z4.getQueueStats(QUEUE).getScheduled()).isEqualTo(tasks);
    }
  }
}
