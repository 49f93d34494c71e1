package io.z4.server.sql;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.raft.cluster.Program;
import io.z4.protocol.Ack;
import io.z4.protocol.Nack;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.Schedule;
import io.z4.protocol.Task;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.sql.SQLException;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What MariaDB cannot be asked: z4's own tables, variables, refusals and plans. */
class StatementsTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static TestPeer peer;
  private static List<Task> tasks;
  private Sql sql;

  @BeforeAll
  static void start() {
    peer = PEERS.one();
    tasks = Sample.load(peer);
    peer.client()
        .pushAll(3000, i -> Sample.at(Client.task("bulk", "x"), Sample.NOON.plusSeconds(i)));
  }

  @BeforeEach
  void connect() throws SQLException {
    sql = Sql.to(peer);
  }

  @AfterEach
  void disconnect() throws SQLException {
    sql.close();
  }

  @Test
  void theSchemaCanBeBrowsed() throws SQLException {
    assertThat(sql.rows("SHOW DATABASES")).containsExactly("information_schema", "z4");
    assertThat(sql.rows("SHOW FULL TABLES FROM z4 LIKE '%ue%'"))
        .containsExactly("queues | BASE TABLE");
    assertThat(sql.rows("SHOW TABLES WHERE Tables_in_z4 > 'q'"))
        .containsExactly("queues", "schedules", "stages", "tasks", "tenants");
    assertThat(sql.rows("DESCRIBE task"))
        .hasSize(21)
        .startsWith(
            "queue | varchar(255) | NO | MUL | NULL | ", "id | varchar(64) | NO | PRI | NULL | ");
    assertThat(sql.row("SHOW FULL COLUMNS FROM z4.queue WHERE `Key` = 'PRI'"))
        .startsWith("id | varchar(255) | utf8mb4_bin | NO");
    assertThat(sql.rows("SHOW INDEX FROM tasks")).hasSize(6);
    assertThat(
            sql.rows(
                "SELECT table_name, column_name, ordinal_position FROM"
                    + " information_schema.key_column_usage"))
        .containsExactly(
            "finished_tasks | id | 1",
            "peers | id | 1",
            "queues | id | 1",
            "schedules | name | 1",
            "stages | stage | 1",
            "tasks | id | 1",
            "tenants | queue | 1",
            "tenants | tenant | 2");
    assertThat(sql.row("SHOW CREATE TABLE tasks"))
        .contains("`deliver_at` datetime(6) NOT NULL", "`metadata` json NOT NULL");
    assertThat(sql.errorCode("DESCRIBE nope")).isEqualTo(1146);
    assertThat(sql.errorCode("SHOW TABLES FROM nope")).isEqualTo(1049);
    sql.rows("USE information_schema");
    assertThat(
            sql.row(
                "SELECT COUNT(*) FROM columns JOIN tables USING (table_schema, table_name) WHERE"
                    + " table_name = 'tasks'"))
        .isEqualTo("21");
    assertThat(sql.errorCode("SELECT * FROM tasks")).isEqualTo(1146);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "TABLE STATUS",
        "GLOBAL STATUS",
        "SESSION VARIABLES",
        "FULL PROCESSLIST",
        "ENGINES",
        "CHARSET",
        "COLLATION",
        "GRANTS",
        "CREATE DATABASE z4",
        "COUNT(*) WARNINGS"
      })
  void showHasRowsFor(String topic) throws SQLException {
    assertThat(sql.rows("SHOW " + topic)).isNotEmpty();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "TRIGGERS",
        "EVENTS",
        "PROCEDURE STATUS",
        "FUNCTION STATUS WHERE Db = 'z4'",
        "PLUGINS",
        "WARNINGS",
        "ERRORS"
      })
  void showHasNoRowsFor(String topic) throws SQLException {
    assertThat(sql.rows("SHOW " + topic)).isEmpty();
  }

  @Test
  void aDeadTaskShowsItsErrorAndItsQueueItsSettings() throws SQLException {
    Client client = peer.client();
    client.configure(
        QueueConfig.newBuilder()
            .setId("doomed")
            .setMaxAttempts(1)
            .setRatePerSecond(2.5)
            .setMaxTasks(9));
    client.push("doomed", "job");
    CallStream<Ack, Task> consumer = client.consume("doomed");
    Task task = consumer.next();
    consumer.send(
        Client.ack(task).toBuilder()
            .setLease(task.getLease())
            .setNack(Nack.newBuilder().setError("Timeout"))
            .build());
    consumer.halfClose();
    assertThat(
            sql.row(
                "SELECT id, attempts FROM tasks WHERE state = 'dead' AND last_error LIKE 'time%'"))
        .isEqualTo(task.getId() + " | 1");
    assertThat(
            sql.row(
                "SELECT dead, max_attempts, rate_per_second, max_tasks FROM queues WHERE id ="
                    + " 'doomed'"))
        .isEqualTo("1 | 1 | 2.5 | 9");
  }

  @Test
  void schedulesShowsTheLastAndNextFiring() throws SQLException {
    Schedule.Builder yearly =
        Schedule.newBuilder()
            .setName("new year")
            .setCron("@yearly")
            .setTimeZone("Asia/Tokyo")
            .setTask(Client.task("greetings", ""));
    peer.client().call("z4.Admin/PutSchedule", yearly, Schedule.getDefaultInstance());

    assertThat(
            sql.row(
                "SELECT name, queue, cron, last_fired_at IS NULL, DATE_FORMAT(next_fire_at, '%m-%d"
                    + " %H:%i') FROM schedules"))
        .isEqualTo("new year | greetings | @yearly | 1 | 12-31 15:00");
  }

  @Test
  void peersShowsThisPeer() throws SQLException {
    assertThat(sql.row("SELECT @@hostname, @@global.port"))
        .isEqualTo("127.0.0.1 | " + peer.sqlPort);
    assertThat(sql.row("SELECT * FROM peers"))
        .isEqualTo(
            "%s | 127.0.0.1 | %d | %d | %d | leader | 1 | 1 | 0 | %s | 2 | 2 | 0"
                .formatted(
                    peer.id, peer.raftPort, peer.sqlPort, peer.grpcPort, Program.THIS.release()));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "INSERT INTO tasks (id) VALUES ('x')",
        "/* hidden */ update tasks set attempts = 0",
        "WITH t AS (SELECT 1) DELETE FROM tasks",
        "/*!DROP TABLE tasks */",
        "TRUNCATE tasks",
        "CREATE TEMPORARY TABLE t (a INT)",
        "CREATE ALIAS f FOR 'java.lang.System.exit'",
        "CALL f()",
        "SELECT * FROM tasks FOR UPDATE",
        "SELECT 1 INTO OUTFILE 'x'",
        "SELECT LOAD_FILE('x')",
        "LOAD DATA LOCAL INFILE 'x' INTO TABLE tasks",
        "LOCK TABLES tasks WRITE",
        "SET GLOBAL time_zone = '+01:00'",
        "SET @@global.autocommit = 0",
        "EXPLAIN DELETE FROM tasks",
        "SHUTDOWN"
      })
  void whatWouldWriteIsRefused(String statement) {
    assertThat(sql.errorCode(statement)).isEqualTo(1290);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      quoteCharacter = '~',
      value = {
        "SELECT FILE_READ('x'); 1305",
        "SELECT H2VERSION(); 1305",
        "SELECT Z_BIGINT(0, 0); 1305",
        "SELECT * FROM CSVREAD('x'); 1064",
        "SELECT * FROM information_schema.settings; 1146",
        "SELECT * FROM T0; 1146",
        "RUNSCRIPT FROM 'x'; 1064",
        "SET QUERY_TIMEOUT = 0; 1193"
      })
  void nothingOfH2CanBeNamed(String statement, int code) {
    assertThat(sql.errorCode(statement)).isEqualTo(code);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "SELECT @n := 1",
        "SELECT SQL_CALC_FOUND_ROWS 1",
        "SELECT * FROM JSON_TABLE('[]', '$' COLUMNS (a INT PATH '$')) t",
        "SELECT RAND(1)",
        "EXPLAIN FORMAT=JSON SELECT 1",
        "SELECT (SELECT MAX(t.id)) FROM tasks t"
      })
  void whatWouldGiveAnotherAnswerIsAnError(String statement) {
    assertThat(sql.errorCode(statement)).isEqualTo(1235);
  }

  @Test
  void aSecondStatementNeedsTheClientsConsent() {
    assertThat(sql.errorCode("SELECT 1; SELECT 2")).isEqualTo(1064);
  }

  @Test
  void variablesBelongToTheirSession() throws SQLException {
    sql.rows(
        "SET @busy = (SELECT MAX(ready) FROM queues), SESSION sql_mode ="
            + " 'ANSI_QUOTES,PIPES_AS_CONCAT', tx_isolation = 'serializable'");
    assertThat(
            sql.row(
                "SELECT @BUSY, @unset, \"id\" || '!', @@transaction_isolation FROM queues WHERE id"
                    + " = 'idle'"))
        .isEqualTo("5 | NULL | idle! | SERIALIZABLE");
    assertThat(sql.row("SHOW VARIABLES LIKE 'autocommit'")).isEqualTo("autocommit | ON");
    try (Sql other = Sql.to(peer)) {
      assertThat(other.row("SELECT @busy, \"id\" || 1")).isEqualTo("NULL | 1");
    }
  }

  @Test
  void aSetThatFailsChangesNothing() throws SQLException {
    assertThat(sql.errorCode("SET @a = 1, z4_consistency = 'eventual', time_zone = 'Mars'"))
        .isEqualTo(1298);
    assertThat(sql.errorCode("SET z4_consistency = 'soon'")).isEqualTo(1231);
    assertThat(sql.errorCode("SET version = '9'")).isEqualTo(1238);
    assertThat(sql.row("SELECT @a, @@z4_consistency")).isEqualTo("NULL | linearizable");
  }

  @Test
  void warningsLastUntilTheNextStatement() throws SQLException {
    sql.rows("SELECT 1 / 0, '2x' + 1");
    assertThat(sql.rows("SHOW WARNINGS"))
        .containsExactly(
            "Warning | 1365 | Division by 0",
            "Warning | 1292 | Truncated incorrect DOUBLE value: '2x'")
        .isEqualTo(sql.rows("SHOW WARNINGS"));
    sql.failure("SELECT nope");
    assertThat(sql.row("SHOW ERRORS")).startsWith("Error | 1054 | Unknown column 'nope'");
    sql.rows("SELECT 1");
    assertThat(sql.rows("SHOW WARNINGS")).isEmpty();
  }

  @Test
  void timesAreShownAndFilteredInTheSessionsZone() throws SQLException {
    sql.rows("SET time_zone = '+05:30'");
    assertThat(
            sql.row(
                "SELECT deliver_at, UNIX_TIMESTAMP(deliver_at), TIMEDIFF(NOW(), UTC_TIMESTAMP())"
                    + " FROM tasks WHERE queue = 'Emails' AND deliver_at = '2122-04-16 17:30'"))
        .isEqualTo(
            "2122-04-16 17:30:00.000000 | " + Sample.NOON.getEpochSecond() + ".000000 | 05:30:00");
    assertThat(
            sql.row("SELECT payload FROM tasks WHERE deliver_at >= '9999-12-31 23:59:59.999999'"))
        .isEqualTo("late");
  }

  @Test
  void aTimeThatTheClockShowsTwiceFindsBothTasks() throws SQLException {
    for (String time :
        List.of("2030-10-27T00:30:00Z", "2030-10-27T01:30:00Z", "2030-10-27T02:30:00Z")) {
      peer.client().push(Sample.at(Client.task("autumn", time), Instant.parse(time)));
    }
    sql.rows("SET time_zone = 'Europe/Berlin'");
    assertThat(
            sql.rows(
                "SELECT payload FROM tasks WHERE deliver_at IN ('2030-10-27 02:30', '2030-10-27"
                    + " 02:45')"))
        .containsExactly("2030-10-27T00:30:00Z", "2030-10-27T01:30:00Z");
  }

  @Test
  void aRandomValueIsDrawnOnceForEachRow() throws SQLException {
    assertThat(
            Integer.parseInt(
                sql.row(
                    "SELECT COUNT(*) FROM tasks t JOIN queues q ON q.id = t.queue WHERE t.queue ="
                        + " 'bulk' AND RAND() + t.attempts < 0.5")))
        .isBetween(1200, 1800);
    assertThat(sql.rows("SELECT FLOOR(RAND() * 4) r FROM tasks GROUP BY r ORDER BY r"))
        .containsExactly("0", "1", "2", "3");
  }

  @Test
  void explainShowsTheKeyRanges() throws SQLException {
    assertThat(
            sql.row(
                "EXPLAIN SELECT * FROM tasks WHERE queue = 'bulk' AND state = 'scheduled' AND"
                    + " deliver_at > '2122-04-16'"))
        .contains(
            "| range | queue_state_deliver_at |",
            "| 3000 |",
            "queue = 'bulk', state = 'scheduled', deliver_at >= '2122-04-16 00:00:00.000000'");
    assertThat(sql.row("EXPLAIN SELECT * FROM tasks WHERE id = 'a'"))
        .contains("| PRIMARY |", "id = 'a'");
    assertThat(sql.row("EXPLAIN SELECT * FROM tasks WHERE attempts = 1 ORDER BY id LIMIT 3"))
        .contains("| ALL | NULL |", "Keeping the top 3 rows");
    assertThat(
            sql.rows(
                "EXPLAIN SELECT * FROM tasks t JOIN queues q ON q.id = t.queue WHERE q.id ="
                    + " 'idle'"))
        .last()
        .asString()
        .contains("| t |", "| ref |", "Looked up by queue");
    assertThat(
            sql.rows(
                "EXPLAIN SELECT (SELECT COUNT(*) FROM tasks WHERE queue = q.id) FROM queues q"))
        .last()
        .asString()
        .contains("2 | SUBQUERY | tasks", "queue as found while the query runs");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "SELECT * FROM queues",
        "SELECT * FROM tasks WHERE queue = 'emails'",
        "SELECT * FROM tasks WHERE queue LIKE 'e%'",
        "SELECT * FROM tasks WHERE state = 'leased'",
        "SELECT id FROM tasks WHERE queue = 'bulk' AND deliver_at BETWEEN '2122-04-16 12:10' AND"
            + " '2122-04-16 12:10:20'",
        "SELECT id FROM tasks WHERE DATE(deliver_at) = '2122-04-17'",
        "SELECT t.id FROM queues q JOIN tasks t ON t.queue = q.id WHERE q.leased > 0",
        "SELECT id FROM tasks WHERE id > '000000000020' AND id < '000000000030'",
        "SELECT id FROM tasks LIMIT 1",
        "SELECT id FROM tasks WHERE queue = 'large'",
        "SELECT payload FROM tasks WHERE queue = 'large' AND attempts > 0 AND payload LIKE '%x'"
      })
  void aNarrowQueryReadsLittleOfTheStore(String query) throws SQLException {
    assertThat(sql.bytesRead(query)).isBetween(1L, 20_000L);
    assertThat(sql.bytesRead("SELECT COUNT(*) FROM tasks")).isGreaterThan(100_000);
  }

  @Test
  void aLargeBodyIsReadOnlyAsFarAsItIsAskedFor() throws SQLException {
    String task =
        " FROM tasks WHERE queue = 'large' AND id = '"
            + tasks.stream()
                .filter(each -> each.getQueue().equals("large"))
                .findAny()
                .orElseThrow()
                .getId()
            + "'";
    assertThat(sql.bytesRead("SELECT id" + task)).isLessThan(500);
    assertThat(sql.bytesRead("SELECT metadata" + task)).isBetween(70_000L, 200_000L);
    assertThat(sql.bytesRead("SELECT payload" + task)).isGreaterThan(270_000);
  }
}
