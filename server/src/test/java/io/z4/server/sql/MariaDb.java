package io.z4.server.sql;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Timestamp;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueList;
import io.z4.protocol.QueueStats;
import io.z4.protocol.Task;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Ports;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;

/**
 * A MariaDB server of its own, on loopback, with z4's tables and as much of MySQL 8's setup as it
 * has.
 */
final class MariaDb implements AutoCloseable {
  private static final Path SERVER = Path.of("/usr/sbin/mariadbd");
  private static final String TABLES =
      """
      CREATE TABLE tasks (
        queue VARCHAR(255) COLLATE utf8mb4_nopad_bin NOT NULL,
        id VARCHAR(64) COLLATE utf8mb4_nopad_bin NOT NULL,
        deliver_at DATETIME(6) NOT NULL, last_retry DATETIME(6), metadata JSON NOT NULL,
        payload LONGBLOB NOT NULL, state VARCHAR(16) NOT NULL, attempts INT NOT NULL,
        priority INT DEFAULT 0, created_at DATETIME(6) NOT NULL, last_error TEXT,
        group_key VARCHAR(255) COLLATE utf8mb4_nopad_bin,
        task_key VARCHAR(255), on_conflict VARCHAR(16), keep_seconds BIGINT, tenant VARCHAR(255),
        stage VARCHAR(255), after JSON, after_failures BOOL DEFAULT 0, progress TEXT,
        cancel_requested BOOL DEFAULT 0);
      CREATE TABLE queues (
        id VARCHAR(255) COLLATE utf8mb4_nopad_bin NOT NULL,
        last_delivered_scheduled_task VARCHAR(64), last_delivered_queued_task VARCHAR(64),
        ack_deadline_seconds INT, ready BIGINT, scheduled BIGINT, leased BIGINT,
        dead BIGINT DEFAULT 0, max_attempts INT DEFAULT 0, retry_min_millis BIGINT DEFAULT 1000,
        retry_max_millis BIGINT DEFAULT 3600000, dedup_window_seconds INT DEFAULT 300,
        paused BOOL DEFAULT 0, rate_per_second DOUBLE DEFAULT 0, max_tasks BIGINT DEFAULT 0,
        max_in_flight INT DEFAULT 256,
        blocked BIGINT DEFAULT 0, deliverable BIGINT, done BIGINT DEFAULT 0,
        cancelled BIGINT DEFAULT 0, keep_seconds BIGINT, max_run_seconds BIGINT DEFAULT 0,
        dead_letter_queue VARCHAR(255), max_leased BIGINT DEFAULT 0,
        tenant_max_leased BIGINT DEFAULT 0, tenant_rate_per_second DOUBLE DEFAULT 0,
        rate_burst BIGINT DEFAULT 0)
      """;

  final int port = Ports.next();
  private final Process process;
  private final Path log;

  MariaDb(Path folder) throws IOException {
    Programs.need(Files.isExecutable(SERVER), "the Debian package mariadb-server-core");
    Files.createDirectories(folder.resolve("z4"));
    log = folder.resolve("log");
    process =
        new ProcessBuilder(
                SERVER.toString(),
                "--no-defaults",
                "--datadir=" + folder,
                "--socket=" + folder.resolve("socket"),
                "--bind-address=127.0.0.1",
                "--port=" + port,
                "--user=" + System.getProperty("user.name"),
                "--skip-grant-tables",
                "--skip-innodb",
                "--default-storage-engine=Aria",
                "--default-time-zone=+00:00",
                "--character-set-server=utf8mb4",
                "--collation-server=utf8mb4_unicode_520_nopad_ci",
                "--group-concat-max-len=1024")
            .redirectErrorStream(true)
            .redirectOutput(log.toFile())
            .start();
  }

  Sql connect() throws SQLException {
    Eventually.holds(() -> Files.readString(log).contains("ready for connections"));
    Sql sql = new Sql(port, "&allowMultiQueries=true");
    sql.rows(
        "SET NAMES utf8mb4 COLLATE utf8mb4_unicode_520_nopad_ci, sql_mode ="
            + " 'NO_ZERO_IN_DATE,NO_ZERO_DATE'");
    return sql;
  }

  /** Stores what gRPC shows, so that no value comes from the code under test. */
  void load(List<Task> tasks, QueueList queues) throws SQLException {
    try (Sql sql = connect()) {
      sql.rows(TABLES);
      for (Task task : tasks) {
        insert(
            sql,
            "tasks (queue, id, deliver_at, last_retry, metadata, payload, state, attempts,"
                + " created_at, priority, last_error, group_key)",
            task.getQueue(),
            task.getId(),
            time(task.hasScheduleTime() ? task.getScheduleTime() : task.getCreatedAt()),
            task.hasLastRetry() ? time(task.getLastRetry()) : null,
            json(task.getMetadataMap()),
            task.getPayload().toByteArray(),
            task.getState().name().replace("TASK_STATE_", "").toLowerCase(Locale.ROOT),
            task.getAttempt(),
            time(task.getCreatedAt()),
            task.getPriority(),
            orNull(task.getLastError()),
            orNull(task.getGroupKey()));
      }
      for (QueueStats queue : queues.getQueuesList()) {
        QueueConfig config = queue.getConfig();
        insert(
            sql,
            "queues (id, last_delivered_scheduled_task, last_delivered_queued_task,"
                + " ack_deadline_seconds, ready, scheduled, leased, deliverable)",
            config.getId(),
            orNull(config.getLastDeliveredScheduledTask()),
            orNull(config.getLastDeliveredQueuedTask()),
            config.getAckDeadlineSeconds(),
            queue.getReady(),
            queue.getScheduled(),
            queue.getLeased(),
            queue.getDeliverable());
      }
    }
  }

  /** Loads what mysqldump makes of a peer into the database {@code restored}. */
  void restoreDumpOf(TestPeer peer) {
    Programs.need("mysqldump");
    Programs.Output dump =
        Programs.run(
            "",
            "mysqldump",
            "--no-defaults",
            "-h127.0.0.1",
            "-P" + peer.sqlPort,
            "--hex-blob",
            "z4");
    assertThat(dump.err()).isEmpty();
    String script = "CREATE DATABASE restored; USE restored;\n" + dump.out();
    assertThat(Programs.run(script, "mysql", "--no-defaults", "-h127.0.0.1", "-P" + port).err())
        .isEmpty();
  }

  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }

  private static void insert(Sql sql, String target, Object... values) throws SQLException {
    try (PreparedStatement insert =
        sql.connection.prepareStatement(
            "INSERT INTO " + target + " VALUES (?" + ", ?".repeat(values.length - 1) + ")")) {
      for (int i = 0; i < values.length; i++) {
        insert.setObject(i + 1, values[i]);
      }
      insert.execute();
    }
  }

  private static String orNull(String text) {
    return text.isEmpty() ? null : text;
  }

  private static String time(Timestamp time) {
    return LocalDateTime.ofEpochSecond(time.getSeconds(), time.getNanos(), ZoneOffset.UTC)
        .format(DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss.SSSSSS"));
  }

  /** MariaDB keeps JSON as the text that it was given, so this is in MySQL's layout. */
  private static String json(Map<String, String> metadata) {
    return metadata.keySet().stream()
        .sorted(Comparator.comparing(String::length).thenComparing(Comparator.naturalOrder()))
        .map(
            key ->
                io.vertx.core.json.Json.encode(key)
                    + ": "
                    + io.vertx.core.json.Json.encode(metadata.get(key)))
        .collect(Collectors.joining(", ", "{", "}"));
  }
}
