package io.z4.server.sql;

import static io.z4.server.testing.Client.reference;
import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.Empty;
import io.z4.protocol.CancelRequest;
import io.z4.protocol.CompleteRequest;
import io.z4.protocol.CompleteResponse;
import io.z4.protocol.FailRequest;
import io.z4.protocol.FailResponse;
import io.z4.protocol.HeartbeatRequest;
import io.z4.protocol.HeartbeatResponse;
import io.z4.protocol.OnConflict;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.ReceiveRequest;
import io.z4.protocol.ReceiveResponse;
import io.z4.protocol.RedriveRequest;
import io.z4.protocol.Schedule;
import io.z4.protocol.Task;
import io.z4.protocol.Tenant;
import io.z4.protocol.UpdateTenantRequest;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What SQL shows of results, failures, keys, tenants and stages. */
class WorkTablesTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();
  private static final List<String> TABLES =
      List.of("finished_tasks", "failures", "tenants", "stages");

  private static TestPeer peer;
  private static Client client;
  private static Sql sql;

  @BeforeAll
  static void start() throws SQLException {
    peer = PEERS.one();
    client = peer.client();
    sql = Sql.to(peer);

    client.push(task("emails", "mail").setKey("order-4711").setTenant("acme"));
    fail(receive("emails"), "timeout", false);
    fail(receive("emails"), "refused", true);
    client.count("Redrive", RedriveRequest.newBuilder().setQueue("emails"));
    fail(receive("emails"), "again", false);
    complete(receive("emails"), "sent");
    client.push(
        task("emails", "resend")
            .setKey("order-4711")
            .setOnConflict(OnConflict.ON_CONFLICT_REPLACE)
            .setKeepSeconds(60)
            .setTenant("acme"));
    client.push(task("emails", "other").setTenant("zoë"));
    client.push(task("emails", "plain").setTtsSeconds(3600));
    client.call(
        "z4.Admin/UpdateTenant",
        UpdateTenantRequest.newBuilder()
            .setQueue("emails")
            .setTenant("zoë")
            .setWeight(3)
            .setPaused(true)
            .setMaxLeased(0)
            .setRatePerSecond(2.5),
        Tenant.getDefaultInstance());

    client.push(task("import", "chunk").setStage("chunks"));
    client.push(
        task("import", "summary").setStage("end").addAfter("chunks").setAfterFailures(true));
    fail(receive("import"), "bad row", false);
    Task running = receive("import");
    client.call(
        "z4.Queue/Heartbeat",
        HeartbeatRequest.newBuilder()
            .setReference(reference(running))
            .setLease(running.getLease())
            .setMillis(3_600_000)
            .setProgress("3 of 9"),
        HeartbeatResponse.getDefaultInstance());
    cancel(running);
    cancel(client.push("import", "unwanted"));

    client.push("reports", "report");
    complete(receive("reports"), "r".repeat(900_000));
  }

  @AfterAll
  static void disconnect() throws SQLException {
    sql.close();
  }

  private static Task receive(String queue) {
    return client
        .call(
            "z4.Queue/Receive",
            ReceiveRequest.newBuilder().addQueues(queue).setWorker("w1").setWaitMillis(10_000),
            ReceiveResponse.getDefaultInstance())
        .getTasks(0);
  }

  private static void fail(Task task, String error, boolean permanent) {
    FailRequest.Builder request =
        FailRequest.newBuilder()
            .setReference(reference(task))
            .setLease(task.getLease())
            .setError(error);
    client.call(
        "z4.Queue/Fail",
        permanent ? request.setPermanent(true) : request.setDelayMillis(0),
        FailResponse.getDefaultInstance());
  }

  private static void complete(Task task, String result) {
    client.call(
        "z4.Queue/Complete",
        CompleteRequest.newBuilder()
            .setReference(reference(task))
            .setLease(task.getLease())
            .setResult(ByteString.copyFromUtf8(result)),
        CompleteResponse.getDefaultInstance());
  }

  private static void cancel(Task task) {
    client.call(
        "z4.Queue/Cancel",
        CancelRequest.newBuilder().setReference(reference(task)),
        Task.getDefaultInstance());
  }

  @Test
  void tasksHasTheUnfinishedOnesWithTheirNewFields() throws SQLException {
    assertThat(
            sql.rows(
                "SELECT payload, state, task_key, on_conflict, keep_seconds, tenant, stage, after,"
                    + " after_failures, progress, cancel_requested FROM tasks"))
        .containsExactly(
            "resend | ready | order-4711 | replace | 60 | acme | NULL | NULL | 0 | NULL | 0",
            "other | ready | NULL | NULL | NULL | zoë | NULL | NULL | 0 | NULL | 0",
            "plain | scheduled | NULL | NULL | NULL | NULL | NULL | NULL | 0 | NULL | 0",
            "chunk | leased | NULL | NULL | NULL | NULL | chunks | NULL | 0 | 3 of 9 | 1",
            "summary | blocked | NULL | NULL | NULL | NULL | end | [\"chunks\"] | 1 | NULL | 0");
    assertThat(
            sql.row(
                "SELECT payload FROM tasks WHERE state = 'blocked' AND JSON_CONTAINS(after,"
                    + " '\"chunks\"')"))
        .isEqualTo("summary");
  }

  @Test
  void finishedTasksHasTheColumnsOfTasksAndTheOutcome() throws SQLException {
    assertThat(sql.rows("DESCRIBE finished_tasks").stream().map(row -> row.split(" ", 2)[0]))
        .startsWith(
            sql.rows("DESCRIBE tasks").stream()
                .map(row -> row.split(" ", 2)[0])
                .toArray(String[]::new))
        .endsWith("cancel_requested", "result", "finished_at");
    assertThat(
            sql.rows(
                "SELECT payload, state, LEFT(result, 4), LENGTH(result), finished_at BETWEEN"
                    + " created_at AND NOW(6) FROM finished_tasks"))
        .containsExactly(
            "mail | done | sent | 4 | 1",
            "unwanted | cancelled | NULL | NULL | 1",
            "report | done | rrrr | 900000 | 1");
  }

  @Test
  void aKeyFindsItsTaskInEachTable() throws SQLException {
    assertThat(
            sql.row(
                "SELECT t.payload, f.payload FROM tasks t JOIN finished_tasks f USING (queue,"
                    + " task_key) WHERE t.task_key = 'order-4711'"))
        .isEqualTo("resend | mail");
    assertThat(sql.rows("SELECT id FROM tasks WHERE task_key IN ('', 'ORDER-4711', 'order-471')"))
        .isEmpty();
  }

  @Test
  void failuresHasTheAttemptsOfRunningAndKeptTasks() throws SQLException {
    assertThat(
            sql.rows("SELECT queue, attempt, worker, error, started_at <= ended_at FROM failures"))
        .containsExactly(
            "emails | 1 | w1 | timeout | 1",
            "emails | 2 | w1 | refused | 1",
            "emails | 1 | w1 | again | 1",
            "import | 1 | w1 | bad row | 1");
  }

  @Test
  void tenantsAndStagesShowTheirCounts() throws SQLException {
    assertThat(sql.rows("SELECT * FROM tenants WHERE queue = 'emails'"))
        .containsExactly(
            "emails |  | 1 | 0 | NULL | NULL | 0 | 1 | 0 | 0 | 0 | 0",
            "emails | acme | 1 | 0 | NULL | NULL | 1 | 0 | 0 | 0 | 0 | 1",
            "emails | zoë | 3 | 1 | 0 | 2.5 | 1 | 0 | 0 | 0 | 0 | 0");
    assertThat(
            sql.rows(
                "SELECT queue, tenant FROM tenants WHERE tenant IN ('', 'acm') OR tenant > 'b'"))
        .containsExactly("emails | ", "emails | zoë", "import | ");
    assertThat(sql.rows("SELECT * FROM stages"))
        .containsExactly("chunks | 1 | 0 | 0 | 0 | 1", "end | 1 | 0 | 0 | 0 | 0");
    assertThat(sql.row("SELECT stage FROM stages WHERE stage IN ('', 'chunk', 'end')"))
        .isEqualTo("end");
  }

  @Test
  void queuesAndSchedulesShowTheirNewSettings() throws SQLException {
    client.configure(
        QueueConfig.newBuilder()
            .setId("import")
            .setKeepSeconds(90)
            .setMaxRunSeconds(7200)
            .setDeadLetterQueue("failed")
            .setMaxLeased(8)
            .setTenantMaxLeased(2)
            .setTenantRatePerSecond(0.5)
            .setRateBurst(4));
    client.call(
        "z4.Admin/PutSchedule",
        Schedule.newBuilder()
            .setName("yearly")
            .setCron("@yearly")
            .setTask(task("emails", "").setKey("k").setKeepSeconds(5).setTenant("acme")),
        Schedule.getDefaultInstance());

    assertThat(sql.row("SELECT * FROM queues WHERE id = 'import'"))
        .endsWith("| 256 | 1 | 0 | 0 | 1 | 90 | 7200 | failed | 8 | 2 | 0.5 | 4");
    assertThat(sql.row("SELECT deliverable, done, keep_seconds FROM queues WHERE id = 'emails'"))
        .isEqualTo("1 | 1 | NULL");
    assertThat(sql.row("SELECT task_key, on_conflict, keep_seconds, tenant FROM schedules"))
        .isEqualTo("k | keep | 5 | acme");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      quoteCharacter = '~',
      value = {
        "tasks WHERE queue = 'q' AND task_key = 'k'; queue_task_key; queue = 'q', task_key = 'k'",
        "finished_tasks WHERE finished_at > '2030-01-01'; queue_state_finished_at; finished_at >="
            + " '2030-01-01",
        "failures WHERE task_id = 'a'; task_id; task_id = 'a'",
        "failures WHERE queue = 'q'; queue; queue = 'q'",
        "tenants WHERE queue = 'q' AND tenant = 't'; PRIMARY; queue = 'q', tenant = 't'",
        "stages WHERE stage = 's'; PRIMARY; stage = 's'",
        "tasks WHERE queue = 'q' AND id > 'a' ORDER BY id LIMIT 5; PRIMARY; queue = 'q', id >= 'a'"
      })
  void explainNamesTheKey(String from, String key, String ranges) throws SQLException {
    assertThat(sql.row("EXPLAIN SELECT * FROM " + from))
        .contains("| range | " + key + " |", ranges);
  }

  @Test
  void theManualsQueriesRun() throws Exception {
    String manual = Files.readString(Path.of("../docs/sql.md"));
    String recipes = manual.substring(manual.indexOf("## Recipes")).split("```(sql)?", 3)[1];
    List<String> rows = new ArrayList<>();
    for (String query : recipes.strip().split(";\n", -1)) {
      rows.addAll(sql.rows(query));
    }
    assertThat(rows).contains("zoë | 1 | 0").anyMatch(row -> row.matches("done .* 2 \\| refused"));
  }

  @Test
  void aLargeResultIsReadOnlyIfAskedForAndCountsAsMemory() throws SQLException {
    assertThat(sql.bytesRead("SELECT id, payload FROM finished_tasks")).isLessThan(10_000);
    assertThat(
            sql.errorCode(
                "WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 999)"
                    + " SELECT result FROM r JOIN finished_tasks ON id = (SELECT MAX(id) FROM"
                    + " finished_tasks) ORDER BY n DESC"))
        .isEqualTo(3170);
  }

  @Test
  void aDumpLoadsIntoMariaDbAndHasEveryRow() throws Exception {
    try (MariaDb server = new MariaDb(PEERS.folder().resolve("mariadb"));
        Sql mariaDb = server.connect()) {
      server.restoreDumpOf(peer);
      for (String table : List.of("tasks", "finished_tasks", "failures", "tenants", "stages")) {
        assertThat(mariaDb.rows("SELECT * FROM restored." + table))
            .isNotEmpty()
            .containsExactlyInAnyOrderElementsOf(sql.rows("SELECT * FROM " + table));
      }
    }
  }

  @Test
  void theNewTablesAreEmptyUntilTheUpgrade() throws SQLException {
    TestPeer old = PEERS.createWithOldData().set("Z4_PEER_ID", "peer1").start().awaitHealthy();
    try (Sql oldSql = Sql.to(old)) {
      for (String table : TABLES) {
        assertThat(oldSql.rows("SELECT * FROM " + table)).as(table).isEmpty();
      }
      old.client().admin("Upgrade", Empty.newBuilder());
      assertThat(oldSql.row("SELECT tenant, scheduled FROM tenants WHERE queue = 'q'"))
          .isEqualTo(" | 1");
    }
  }
}
