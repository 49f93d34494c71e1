package io.z4.server.sql;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.Ack;
import io.z4.protocol.ListTasksRequest;
import io.z4.protocol.Nack;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.Task;
import io.z4.protocol.TaskList;
import io.z4.protocol.TaskState;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Scans of so many scheduled and finished tasks that they change their order on the way. */
class LongScansTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();
  private static final int TASKS = 9000;
  private static final int ANSWERED = 2000;

  private static Client client;
  private static Sql sql;
  private static List<String> ids;

  @BeforeAll
  static void start() throws SQLException {
    TestPeer peer = PEERS.one();
    client = peer.client();
    sql = Sql.to(peer);
    Random random = new Random(1);
    ids = client.pushAll(TASKS, i -> task(i, random)).stream().map(Task::getId).toList();
    Eventually.holds(
        () -> client.stats("a").getReady() + client.stats("b").getReady() == TASKS / 2);
    CallStream<Ack, Task> worker = client.consume("a");
    for (int i = 0; i < ANSWERED; i++) {
      Task task = worker.next();
      worker.send(
          i % 10 == 0
              ? Client.nack(task, Nack.newBuilder().setError("no").setDelayMillis(3_600_000))
              : Client.ack(task));
    }
    worker.halfClose();
    client.consume("b", 5).next(5);
  }

  /** Half are scheduled, a quarter fall due at once, and a quarter are ready. */
  private static PushTaskRequest.Builder task(int number, Random random) {
    PushTaskRequest.Builder task =
        Client.task(random.nextInt(3) == 0 ? "b" : "a", "x".repeat(50))
            .setKey("k" + number)
            .setKeepSeconds(3600)
            .setTenant(random.nextInt(4) == 0 ? "" : "t" + random.nextInt(2000));
    return number % 2 == 0
        ? Sample.at(task, Sample.NOON.plusSeconds(random.nextInt(600)))
        : task.setDelayMillis(number % 4 == 1 ? 1 : 0);
  }

  @AfterAll
  static void disconnect() throws SQLException {
    sql.close();
  }

  private static List<Task> listed(TaskState state) {
    List<Task> tasks = new ArrayList<>();
    for (String queue : List.of("a", "b")) {
      ListTasksRequest.Builder request =
          ListTasksRequest.newBuilder().setQueue(queue).setState(state).setPageSize(1000);
      do {
        TaskList page = client.call("z4.Queue/ListTasks", request, TaskList.getDefaultInstance());
        tasks.addAll(page.getTasksList());
        request.setPageToken(page.getNextPageToken());
      } while (!request.getPageToken().isEmpty());
    }
    return tasks;
  }

  @Test
  void aFullScanHasEachTaskOfTheApiOnce() throws SQLException {
    List<Task> finished = listed(TaskState.TASK_STATE_DONE);
    List<Task> unfinished = listed(TaskState.TASK_STATE_UNSPECIFIED);

    assertThat(finished).hasSize(ANSWERED * 9 / 10);
    assertThat(sorted("SELECT id FROM finished_tasks"))
        .isEqualTo(finished.stream().map(Task::getId).sorted().toList());
    assertThat(sorted("SELECT id FROM tasks"))
        .hasSize(TASKS - finished.size())
        .isEqualTo(unfinished.stream().map(Task::getId).sorted().toList());
    assertThat(sorted("SELECT task_id FROM failures"))
        .hasSize(ANSWERED / 10)
        .isEqualTo(
            unfinished.stream()
                .filter(task -> task.getFailuresCount() > 0)
                .map(Task::getId)
                .sorted()
                .toList());
  }

  private static List<String> sorted(String query) throws SQLException {
    return sql.rows(query).stream().sorted().toList();
  }

  /**
   * No filter or order reaches the table inside a derived table, so that gives the expected rows.
   */
  @Test
  void randomFiltersAndPagesFindWhatAFullScanDoes() throws SQLException {
    long seed = Long.getLong("seed", 1);
    Random random = new Random(seed);
    for (int i = 0; i < 120; i++) {
      String table = i % 3 == 0 ? "finished_tasks" : "tasks";
      String where = " WHERE " + condition(random) + " AND " + condition(random);
      String query =
          random.nextBoolean()
              ? "SELECT COUNT(*), SUM(CRC32(id)) FROM @" + where
              : "SELECT id FROM @"
                  + where
                  + " ORDER BY id LIMIT "
                  + random.nextInt(2500)
                  + ", "
                  + random.nextInt(20);
      assertThat(sql.rows(query.replace("@", table)))
          .as("seed %d, %s: %s", seed, table, query)
          .isEqualTo(sql.rows(query.replace("@", "(SELECT * FROM " + table + ") t")));
    }
  }

  private static String condition(Random random) {
    String id = "'" + ids.get(random.nextInt(TASKS / 2)) + "'";
    String laterId = "'" + ids.get(TASKS / 2 + random.nextInt(TASKS / 2)) + "'";
    List<String> choices =
        List.of(
            "TRUE",
            "queue = 'a'",
            "queue <> 'a'",
            "state IN ('scheduled', 'done')",
            "state <> 'scheduled'",
            "id > " + id,
            "id BETWEEN " + id + " AND " + laterId,
            "(id <= " + id + " OR id >= " + laterId + ")",
            "(deliver_at < '2122-04-16 12:03' OR deliver_at > '2122-04-16 12:04')",
            "task_key IN ('k1', 'k2', 'k3', 'k" + random.nextInt(TASKS) + "')",
            "tenant IS NOT NULL");
    return choices.get(random.nextInt(choices.size()));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "SELECT * FROM tasks WHERE id = '@'",
        "SELECT * FROM finished_tasks WHERE id = '@'",
        "SELECT * FROM failures WHERE task_id = '@'",
        "SELECT * FROM tasks WHERE queue = 'a' AND task_key = 'k8'",
        "SELECT * FROM finished_tasks WHERE task_key IN ('k1', 'k3', 'k5')",
        "SELECT * FROM finished_tasks WHERE queue = 'a' AND finished_at > NOW() + INTERVAL 1"
            + " MINUTE",
        "SELECT * FROM tasks WHERE queue = 'a' AND deliver_at = '2122-04-16 12:01'",
        "SELECT f.error FROM finished_tasks t JOIN failures f ON f.queue = t.queue AND f.task_id ="
            + " t.id WHERE t.queue = 'a' AND t.task_key IN ('k1', 'k3', 'k5')",
        "SELECT * FROM failures f JOIN tasks t ON f.queue = t.queue AND f.task_id = t.id WHERE"
            + " t.queue = 'a' AND t.task_key = 'k8'",
        "SELECT * FROM tasks t JOIN tenants n USING (queue, tenant) WHERE t.queue = 'b' AND state ="
            + " 'leased'",
        "SELECT * FROM tenants WHERE queue = 'a' AND tenant = 't7'",
        "SELECT * FROM tasks WHERE id > '@' ORDER BY id LIMIT 20",
        "SELECT * FROM finished_tasks WHERE queue = 'a' AND id > '@' ORDER BY id LIMIT 20"
      })
  void aNarrowQueryReadsLittleOfTheStore(String query) throws SQLException {
    assertThat(sql.bytesRead(query.replace("@", ids.get(1001)))).isBetween(1L, 30_000L);
  }
}
