package io.z4.server.sql;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A peer with a small heap, which would exit if it ran out of it. */
class SqlLimitsIT {
  private static final int TASKS = 150_000;
  private static final int MEMORY = 3170;
  private static final int TIME = 3024;
  private static final int COMPLEXITY = 1436;
  private static final int SIZE = 1301;

  @RegisterExtension final Peers peers = Peers.processes();

  private static String repeated(String part, String separator, int times) {
    return String.join(separator, Collections.nCopies(times, part));
  }

  @Test
  void queriesOfMoreRowsThanFitTheHeapStreamOrAreRefused() throws SQLException {
    TestPeer peer = peers.one("JAVA_OPTS", "-Xmx128m");
    for (int pushed = 0; pushed < TASKS; pushed += 10_000) {
      peer.client()
          .pushAll(10_000, i -> Client.task("jobs", "x".repeat(100)).putMetadata("n", "" + i));
    }
    String wide = "CONCAT(id, SPACE(1000))";
    try (Sql sql = Sql.to(peer);
        java.sql.Statement streaming = sql.statement()) {
      streaming.setFetchSize(Integer.MIN_VALUE);
      ResultSet all = streaming.executeQuery("SELECT *, " + wide + " FROM tasks");
      int rows = 0;
      while (all.next()) {
        rows++;
      }
      assertThat(rows).isEqualTo(TASKS);
      assertThat(sql.rows("SELECT *, " + wide + " FROM tasks ORDER BY created_at DESC LIMIT 10"))
          .hasSize(10);
      assertThat(
              sql.row(
                  "SELECT COUNT(*), LENGTH(GROUP_CONCAT(w)) FROM (SELECT "
                      + wide
                      + " w FROM tasks UNION ALL (SELECT "
                      + wide
                      + " FROM tasks ORDER BY id DESC LIMIT 5)) t"))
          .isEqualTo(TASKS + 5 + " | 1024");
      for (String hungry :
          List.of(
              "SELECT @ FROM tasks ORDER BY id DESC",
              "SELECT DISTINCT @ FROM tasks",
              "SELECT 1 FROM tasks GROUP BY @",
              "SELECT MAX(@) FROM tasks GROUP BY id",
              "SELECT COUNT(DISTINCT @) FROM tasks",
              "SELECT JSON_ARRAYAGG(@) FROM tasks",
              "SELECT LAG(@) OVER () FROM tasks",
              "SELECT *, RANK() OVER (ORDER BY id), SUM(1) OVER () FROM tasks",
              "SELECT 1 IN (SELECT 1) AND 'a' IN (SELECT @ FROM tasks)",
              "SELECT 'a' EXCEPT SELECT @ FROM tasks",
              "SELECT * FROM queues LEFT JOIN (SELECT @ w FROM tasks) t ON w = id",
              "SELECT a.id, COUNT(*), SUM(a.attempts), MAX(a.deliver_at) FROM tasks a, (SELECT 1 n"
                  + " UNION SELECT 2) b GROUP BY a.id, n")) {
        assertThat(sql.errorCode(hungry.replace("@", wide))).as(hungry).isEqualTo(MEMORY);
      }
      assertThat(sql.status("Z4_memory_used_bytes")).isLessThan(300_000);
    }
    assertThat(peer.client().stats("jobs").getReady()).isEqualTo(TASKS);
  }

  @Test
  void noStatementOutgrowsItsLimits() throws SQLException {
    TestPeer peer = peers.one("JAVA_OPTS", "-Xmx128m");
    peer.client().pushAll(100, i -> Client.task("jobs", "job"));
    Map<String, Integer> refusals = new LinkedHashMap<>();
    refusals.put("SELECT SPACE(900000000)", SIZE);
    refusals.put("SELECT LPAD('a', 9223372036854775807, 'b')", SIZE);
    refusals.put("SELECT REPEAT('🚀', 16000000)", MEMORY);
    refusals.put("SELECT REPLACE(SPACE(100000), ' ', SPACE(100000))", MEMORY);
    refusals.put("SELECT REGEXP_REPLACE(SPACE(100000), ' ', SPACE(100000))", MEMORY);
    refusals.put("SELECT " + "HEX(".repeat(40) + "'a'" + ")".repeat(40), MEMORY);
    refusals.put("SELECT " + "JSON_QUOTE(".repeat(40) + "'a'" + ")".repeat(40), MEMORY);
    refusals.put("SELECT JSON_LENGTH(CONCAT('[', REPEAT('{},', 2000000), '1]'))", MEMORY);
    refusals.put(
        "SELECT " + repeated("w", ", ", 1000) + " FROM (SELECT SPACE(1000000) w) t", MEMORY);
    refusals.put(
        "WITH RECURSIVE r (w) AS (SELECT 'a' UNION ALL SELECT w FROM r, tasks) SELECT COUNT(*) FROM"
            + " r",
        MEMORY);
    refusals.put("SELECT " + "(".repeat(10_000) + "1" + ")".repeat(10_000), COMPLEXITY);
    refusals.put("SELECT " + "NOT ".repeat(10_000) + "1", COMPLEXITY);
    refusals.put("SELECT " + repeated("attempts", " + ", 10_000) + " FROM tasks", COMPLEXITY);
    refusals.put(repeated("SELECT 1", " UNION ", 10_000), COMPLEXITY);
    refusals.put(
        "SELECT " + "NULLIF(".repeat(100) + "attempts" + ", 1)".repeat(100) + " FROM tasks",
        COMPLEXITY);
    refusals.put(
        "SELECT 1 FROM "
            + IntStream.range(0, 100)
                .mapToObj(i -> "tasks t" + i)
                .collect(Collectors.joining(", ")),
        1116);
    refusals.put("SELECT CAST(REPEAT('[', 10000) AS JSON)", 3157);
    refusals.put("SELECT SLEEP(100)", TIME);
    refusals.put("SELECT COUNT(*) FROM tasks a, tasks b, tasks c, tasks d, tasks e", TIME);
    refusals.put("SELECT REPEAT('a', 60) REGEXP '(.*a){30}b'", TIME);
    refusals.put("SELECT '' REGEXP '" + "(|)".repeat(60) + "(?!)'", TIME);
    refusals.put("SELECT REPEAT('a', 2000000) LIKE CONCAT('%', REPEAT('a', 1000000), 'b')", TIME);
    refusals.put("SELECT LOCATE(CONCAT(REPEAT('a', 1000000), 'b'), REPEAT('a', 2000000))", TIME);
    try (Sql sql = Sql.to(peer)) {
      refusals.forEach(
          (statement, code) ->
              assertThat(
                      sql.errorCode(
                          code == TIME
                              ? statement.replaceFirst(
                                  "SELECT", "SELECT /*+ MAX_EXECUTION_TIME(300) */")
                              : statement))
                  .as("%.100s", statement)
                  .isEqualTo(code));
      assertThat(sql.row("SELECT " + repeated("attempts", " + ", 1900) + " FROM tasks LIMIT 1"))
          .isEqualTo("0");
      assertThat(
              sql.row(
                  "SELECT COUNT(*) FROM tasks WHERE attempts + 1 IN ("
                      + repeated("1", ", ", 30_000)
                      + ")"))
          .isEqualTo("100");
      assertThat(
              sql.row(
                  "SELECT COUNT(*) FROM "
                      + "(SELECT id FROM ".repeat(90)
                      + "tasks"
                      + ") t".repeat(90)))
          .isEqualTo("100");
      assertThat(sql.errorCode("SELECT '" + "x".repeat(30_000_000) + "'")).isEqualTo(MEMORY);
    }
    assertThat(peer.client().stats("jobs").getReady()).isEqualTo(100);
  }

  @Test
  void aQueryEndsWithAnErrorWhenItsPeerLoadsTheLeadersCopy() throws Exception {
    List<TestPeer> cluster = peers.form(3, "Z4_SNAPSHOT_BYTES", "65536");
    Client leader = cluster.get(0).client();
    leader.pushAll(5000, i -> Client.task("jobs", "old"));
    try (Sql sql = Sql.to(cluster.get(1));
        Sql other = Sql.to(cluster.get(1));
        java.sql.Statement statement = sql.statement()) {
      statement.setFetchSize(Integer.MIN_VALUE);
      ResultSet result = statement.executeQuery("SELECT payload, SPACE(50000) FROM tasks");
      cluster.get(1).signal("STOP");
      leader.pushAll(60, i -> Client.task("jobs", "x".repeat(2_000_000)));
      cluster.get(1).signal("CONT");
      Eventually.holds(() -> other.row("SELECT ready FROM queues").equals("5060"));
      assertThatThrownBy(
              () -> {
                while (result.next()) {
                  assertThat(result.getString(1)).isEqualTo("old");
                }
              })
          .hasMessageContaining("Run the query again");
    }
  }

  @Test
  void connectionsShareOneBudget() throws Exception {
    TestPeer peer = peers.one("JAVA_OPTS", "-Xmx128m");
    peer.client().pushAll(10, i -> Client.task("jobs", "x".repeat(3_000_000)));
    List<RawClient> stalled = new ArrayList<>();
    Set<Integer> outcomes = new HashSet<>();
    while (stalled.size() < 60) {
      stalled.add(new RawClient(peer).logIn(0));
    }
    for (int i = 0; i < stalled.size(); i++) {
      stalled
          .get(i)
          .command(
              RawClient.QUERY,
              "SELECT " + (i % 2 == 0 ? "payload" : "SPACE(5000000 + attempts)") + " FROM tasks");
    }
    for (RawClient client : stalled) {
      outcomes.add(RawClient.errorCode(client.read()));
    }
    assertThat(outcomes).containsExactlyInAnyOrder(0, MEMORY);
    try (Sql sql = Sql.to(peer)) {
      assertThat(sql.row("SELECT ready FROM queues")).isEqualTo("10");
    }
    assertThat(peer.client().push("jobs", "more").getId()).isNotEmpty();
    for (RawClient client : stalled) {
      client.close();
    }
  }
}
