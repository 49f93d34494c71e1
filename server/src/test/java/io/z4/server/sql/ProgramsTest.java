package io.z4.server.sql;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Clients that are programs of their own. */
class ProgramsTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static final String PYTHON = "/usr/bin/python3";
  private static String port;

  @BeforeAll
  static void start() {
    TestPeer peer = PEERS.one();
    Sample.load(peer);
    port = Integer.toString(peer.sqlPort);
  }

  private static Programs.Output mysqlProgram(String program, String input, String... arguments) {
    Programs.need(program);
    return Programs.run(
        input,
        Stream.concat(
                Stream.of(program, "--no-defaults", "-h127.0.0.1", "-P" + port),
                Stream.of(arguments))
            .toArray(String[]::new));
  }

  private static List<String> lines(Programs.Output output) {
    assertThat(output.status()).as(output.err()).isZero();
    return output.out().lines().toList();
  }

  @Test
  void theCliRunsABatch() {
    assertThat(
            lines(
                mysqlProgram(
                    "mysql",
                    """
                    SELECT queue, payload FROM tasks WHERE queue LIKE 'z%';
                    USE information_schema
                    SELECT DATABASE() db
                    """,
                    "--default-character-set=utf8mb4",
                    "z4")))
        .containsExactly("queue\tpayload", "zoë 🚀\tzoë 🚀", "db", "information_schema");
  }

  @ParameterizedTest
  @ValueSource(strings = {"mysql_native_password", "caching_sha2_password"})
  void theCliLogsInWithEitherMethod(String method) {
    for (String password : List.of("--password=any", "--password=")) {
      assertThat(
              lines(
                  mysqlProgram(
                      "mysql",
                      "SELECT USER()",
                      "-N",
                      "-uann",
                      password,
                      "--default-auth=" + method)))
          .containsExactly("ann@127.0.0.1");
    }
  }

  @Test
  void theCliShowsErrorsWithTheirCodes() {
    assertThat(mysqlProgram("mysql", "UPDATE tasks SET attempts = 0").err())
        .contains("ERROR 1290 (HY000)", "read-only");
    assertThat(mysqlProgram("mysql", "", "nope").err())
        .contains("ERROR 1049 (42000): Unknown database 'nope'");
  }

  @Test
  void theCliWorksInATerminal() {
    Programs.need("mysql");
    Programs.need("script");
    ProcessBuilder terminal =
        new ProcessBuilder(
            "script", "-qec", "mysql --no-defaults -h127.0.0.1 -P" + port + " z4", "/dev/null");
    terminal.environment().putAll(Map.of("MYSQL_HISTFILE", "/dev/null", "TERM", "dumb"));
    Programs.Output session =
        Programs.run(
            """
            status
            SELECT id, ack_deadline_seconds FROM queues WHERE id = 'idle';
            SHOW CREATE TABLE peers\\G
            quit
            """,
            terminal);
    assertThat(session.out())
        .contains(
            "Server version: 8.0.36-z4",
            "Reading table information",
            "Uptime:",
            "| idle |                    7 |",
            "1 row in set",
            "PRIMARY KEY (`id`)")
        .doesNotContain("ERROR");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "--opt",
        "--single-transaction",
        "--routines",
        "--events",
        "--databases",
        "--where=1=1"
      })
  void mysqldumpDumps(String option) {
    Programs.Output dump = mysqlProgram("mysqldump", "", "--hex-blob", option, "z4");
    assertThat(dump.err()).isEmpty();
    assertThat(dump.out())
        .contains(
            "CREATE TABLE `tasks`",
            "INSERT INTO `queues`",
            "'2122-04-16 12:00:00.000000'",
            "0x00FF80",
            "Dump completed");
  }

  @Test
  void theAdministrationProgramsLookAround() {
    assertThat(mysqlProgram("mysqladmin", "", "ping", "status", "processlist", "variables").out())
        .contains("mysqld is alive", "Uptime: ", "executing", "z4_consistency");
    assertThat(mysqlProgram("mysqlshow", "", "z4", "tasks").out())
        .contains("deliver_at", "datetime(6)");
  }

  @Test
  void mycliRunsAQuery() {
    Programs.need("mycli");
    ProcessBuilder mycli =
        new ProcessBuilder(
            "mycli",
            "-h127.0.0.1",
            "-P" + port,
            "-uann",
            "--csv",
            "-e",
            "SHOW TABLES; SELECT ready FROM queues WHERE id = '42'",
            "z4");
    mycli.environment().putAll(Map.of("HOME", PEERS.folder().toString(), "LC_ALL", "C.UTF-8"));
    assertThat(String.join(" ", lines(Programs.run("", mycli))).replace("\"", ""))
        .isEqualTo(
            "Tables_in_z4 failures finished_tasks peers queues schedules stages tasks tenants ready"
                + " 2");
  }

  @Test
  void pyMySqlGetsPythonsTypes() throws IOException {
    Programs.need(
        Files.exists(Path.of(PYTHON)) && Programs.run("import pymysql", PYTHON).status() == 0,
        "the Debian package python3-pymysql");
    assertThat(lines(Programs.run(Sql.resource("client.py"), PYTHON, "-", port)))
        .containsExactly(
            "((datetime.datetime(2122, 4, 16, 12, 0), '{}', b'EMAIL', 0, None),)",
            "((1, Decimal('3.5000'), 1.0, datetime.timedelta(days=-1, seconds=82800),"
                + " datetime.date(2020, 1, 2)),)",
            "(('information_schema',),)",
            "(('zo\\xeb ?', 2, 'E282AC'),)",
            Integer.toString(31 * 31 * 31));
  }

  @Test
  void mysql2PreparesAndGetsJavaScriptsTypes() {
    Programs.need("node");
    Path folder = Path.of("src", "test", "node");
    Programs.need(
        Files.exists(folder.resolve("node_modules/mysql2")), "`npm install` in server/" + folder);
    String due =
        """
        [{"deliver_at":"2122-04-16T19:00:01.250Z","metadata":{"n":"1","user":"user1@example.com"},\
        "payload":{"type":"Buffer","data":[101,109,97,105,108,32,49]},"attempts":0,"last_retry":null}]\
        """;
    assertThat(lines(Programs.run("", "node", folder.resolve("client.js").toString(), port)))
        .containsExactly(
            due,
            due,
            "[{\"a\":null,\"b\":1,\"c\":\"🚀\",\"d\":\"00FF\"}]",
            "[[{\"one\":1}],[{\"two\":\"3.5000\"}]]",
            "[{\"user\":\"other@127.0.0.1\"}]",
            "ER_OPTION_PREVENTS_STATEMENT");
  }
}
