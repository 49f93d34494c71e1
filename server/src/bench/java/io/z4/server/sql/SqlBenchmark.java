package io.z4.server.sql;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.HdrHistogram.Histogram;

/** The figures of docs/sql.md. {@code make sql_figures} runs it on the built distribution. */
public final class SqlBenchmark {
  private static final int TASKS = Integer.getInteger("tasks", 1_000_000);
  private static final int KEPT = Integer.getInteger("kept", TASKS);
  private static final int QUEUES = 10;
  private static final int BATCH = 10_000;
  private static final int SAMPLES = 300;
  private static final long PUSH_INTERVAL_NANOS = TimeUnit.MILLISECONDS.toNanos(10);

  private final Peers peers = Peers.processes();

  private final Random random = new Random(1);

  /** A share of the tasks, for lookups. */
  private final List<Task> known = new ArrayList<>();

  private TestPeer peer;
  private Sql sql;

  private SqlBenchmark() {}

  public static void main(String[] arguments) throws Exception {
    SqlBenchmark benchmark = new SqlBenchmark();
    try {
      benchmark.measure();
    } finally {
      benchmark.peers.afterAll(null);
    }
  }

  private void measure() throws Exception {
    peer = peers.one("JAVA_OPTS", "-Xmx256m");
    for (int pushed = 0; pushed < TASKS; pushed += BATCH) {
      int first = pushed;
      known.addAll(peer.client().pushAll(BATCH, i -> task(first + i)).subList(0, QUEUES));
    }
    sql = Sql.to(peer);
    for (int i = 0; i < SAMPLES; i++) {
      peer.client().delete(peer.client().push("queue0", "warms the path of single pushes"));
    }
    System.out.printf("%,d tasks, %d cores%n", TASKS, Runtime.getRuntime().availableProcessors());
    once("First query of a table, which loads H2", "SELECT * FROM queues", QUEUES);
    repeatedly(
        "One task by queue and id",
        1,
        () -> {
          Task task = anyKnown();
          return "SELECT * FROM tasks WHERE queue = '"
              + task.getQueue()
              + "' AND id = '"
              + task.getId()
              + "'";
        });
    repeatedly(
        "A queue and a time range of 100 tasks",
        100,
        () -> {
          Instant from = Sample.NOON.plusSeconds(random.nextInt(TASKS - 100 * QUEUES));
          return "SELECT * FROM tasks WHERE queue = 'queue0' AND deliver_at >= '%s' AND deliver_at < '%s'"
              .formatted(from, from.plusSeconds(100 * QUEUES))
              .replace("Z'", "'");
        });
    repeatedly("SELECT * FROM queues", QUEUES, () -> "SELECT * FROM queues");
    String filter = "JSON_EXTRACT(metadata, '$.user_id') = 'user7@example.com'";
    for (int run = 0; run < 3; run++) {
      besidePushes("COUNT(*) with a JSON filter", "SELECT COUNT(*) FROM tasks WHERE " + filter);
    }
    besidePushes("SLEEP(3), for comparison", "SELECT SLEEP(3)");
    once(
        "The same filter in one queue",
        "SELECT COUNT(*) FROM tasks WHERE queue = 'queue7' AND " + filter,
        1);
    once(
        "ORDER BY created_at DESC LIMIT 10",
        "SELECT * FROM tasks ORDER BY created_at DESC LIMIT 10",
        10);
    once("Every row", "SELECT * FROM tasks WHERE attempts = 0", TASKS);
    repeatedly(
        "A page of 100 tasks by id",
        1,
        () -> "SELECT * FROM tasks WHERE id >= '" + anyKnown().getId() + "' ORDER BY id LIMIT 100");
    measureKept();
  }

  private void measureKept() throws SQLException {
    known.clear();
    for (int pushed = 0; pushed < KEPT; pushed += BATCH) {
      int first = pushed;
      List<Task> tasks =
          peer.client()
              .pushAll(
                  BATCH,
                  i ->
                      Client.task("kept", "x".repeat(100))
                          .setKey("order-" + Integer.reverse(first + i))
                          .setKeepSeconds(86_400));
      known.addAll(tasks.subList(0, QUEUES));
      peer.client().drain("kept");
    }
    System.out.printf("and %,d kept tasks%n", KEPT);
    repeatedly(
        "A kept task by id",
        1,
        () -> "SELECT * FROM finished_tasks WHERE id = '" + anyKnown().getId() + "'");
    repeatedly(
        "A kept task by key, with its failures",
        1,
        () ->
            "SELECT * FROM finished_tasks t LEFT JOIN failures f ON f.task_id = t.id WHERE t.queue"
                + " = 'kept' AND task_key = '"
                + anyKnown().getKey()
                + "'");
    once("COUNT(*) of the kept tasks", "SELECT COUNT(*) FROM finished_tasks", 1);
    once("COUNT(*) of the others", "SELECT COUNT(*) FROM tasks", 1);
  }

  private Task anyKnown() {
    return known.get(random.nextInt(known.size()));
  }

  /** Half of the queues are scheduled, with a task due each second among all. */
  private static PushTaskRequest.Builder task(int number) {
    PushTaskRequest.Builder task =
        Client.task("queue" + number % QUEUES, "x".repeat(100))
            .putMetadata("user_id", "user" + number % 1000 + "@example.com")
            .putMetadata("kind", "welcome");
    return number % 2 == 0 ? Sample.at(task, Sample.NOON.plusSeconds(number)) : task;
  }

  private long nanos(String query, int leastRows) throws SQLException {
    long start = System.nanoTime();
    try (java.sql.Statement statement = sql.statement()) {
      statement.setFetchSize(leastRows > BATCH ? Integer.MIN_VALUE : 0);
      ResultSet result = statement.executeQuery(query);
      int rows = 0;
      while (result.next()) {
        rows++;
      }
      assertThat(rows).as(query).isGreaterThanOrEqualTo(leastRows);
    }
    return System.nanoTime() - start;
  }

  private void once(String name, String query, int rows) throws SQLException {
    System.out.printf("%-42s %.2f s%n", name, nanos(query, rows) / 1e9);
  }

  private void repeatedly(String name, int rows, Supplier<String> query) throws SQLException {
    Histogram times = new Histogram(3);
    for (int i = 0; i < SAMPLES; i++) {
      times.recordValue(nanos(query.get(), rows));
    }
    System.out.printf("%-42s %s%n", name, summary(times));
  }

  /** A push counts from when it was due, so one that stalls also delays those behind it. */
  private void besidePushes(String name, String query) throws Exception {
    FutureTask<Long> running = new FutureTask<>(() -> nanos(query, 1));
    new Thread(running).start();
    Histogram pushes = new Histogram(3);
    for (long due = System.nanoTime(); !running.isDone(); due += PUSH_INTERVAL_NANOS) {
      while (System.nanoTime() < due) {
        java.util.concurrent.locks.LockSupport.parkNanos(due - System.nanoTime());
      }
      peer.client().push("light", "x".repeat(100));
      pushes.recordValue(System.nanoTime() - due);
    }
    System.out.printf("%-42s %.2f s; pushes: %s%n", name, running.get() / 1e9, summary(pushes));
  }

  private static String summary(Histogram nanos) {
    return "median %.1f ms, p99 %.1f ms"
        .formatted(nanos.getValueAtPercentile(50) / 1e6, nanos.getValueAtPercentile(99) / 1e6);
  }
}
