package io.z4.server.sql;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.github.jasync.sql.db.QueryResult;
import com.github.jasync.sql.db.RowData;
import com.github.jasync.sql.db.mysql.MySQLConnection;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.ByteArrayInputStream;
import java.math.BigDecimal;
import java.sql.Connection;
import java.sql.DatabaseMetaData;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.ResultSetMetaData;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Clients that are Java libraries. */
class DriversTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static final LocalDateTime SECOND_EMAIL =
      LocalDateTime.parse("2122-04-16T19:00:01.250001");
  private static TestPeer peer;

  @BeforeAll
  static void start() {
    peer = PEERS.one();
    Sample.load(peer);
  }

  static Stream<String> drivers() {
    return Stream.of(
        "mysql",
        "mysql&useServerPrepStmts=true",
        "mysql&useCursorFetch=true&defaultFetchSize=3",
        "mysql&useInformationSchema=false",
        "mariadb",
        "mariadb&useServerPrepStmts=true");
  }

  /** A driver's name, and then its options. */
  private static Connection connect(String driver) throws SQLException {
    String name = driver.replaceFirst("&.*", "");
    return DriverManager.getConnection(
        "jdbc:"
            + name
            + "://127.0.0.1:"
            + peer.sqlPort
            + "/z4?user=java&password=any&allowMultiQueries=true"
            + driver.substring(name.length()));
  }

  private static List<String> column(ResultSet result, String name) throws SQLException {
    List<String> values = new ArrayList<>();
    while (result.next()) {
      values.add(result.getString(name));
    }
    return values;
  }

  @ParameterizedTest
  @MethodSource("drivers")
  void aPreparedStatementRunsAgainWithOtherValues(String driver) throws SQLException {
    try (Connection db = connect(driver);
        PreparedStatement query =
            db.prepareStatement(
                "SELECT * FROM tasks WHERE queue = ? AND deliver_at >= ? ORDER BY deliver_at LIMIT"
                    + " ?")) {
      query.setString(1, "emails");
      query.setObject(2, SECOND_EMAIL);
      query.setInt(3, 7);
      ResultSet result = query.executeQuery();
      assertThat(result.next()).isTrue();
      assertThat(result.getObject("deliver_at", LocalDateTime.class)).isEqualTo(SECOND_EMAIL);
      assertThat(result.getString("metadata"))
          .isEqualTo("{\"n\": \"1\", \"user\": \"user1@example.com\"}");
      assertThat(result.getBytes("payload")).asString().isEqualTo("email 1");
      assertThat(result.getObject("attempts")).isEqualTo(0);
      assertThat(result.getObject("last_retry")).isNull();
      assertThat(column(result, "state")).hasSize(6).containsOnly("scheduled");
      query.setString(1, "nope");
      assertThat(query.executeQuery().next()).isFalse();
    }
  }

  @ParameterizedTest
  @MethodSource("drivers")
  void parametersOfEachTypeComeBack(String driver) throws SQLException {
    try (Connection db = connect(driver);
        PreparedStatement query =
            db.prepareStatement(
                "SELECT ?, ?, ?, ?, ?, CAST(? AS DATE), CAST(? AS TIME(1)), HEX(?), HEX(?), ~0,"
                    + " ?")) {
      List<Object> values =
          List.of(
              Long.MIN_VALUE,
              (short) -2,
              new BigDecimal("-1.50"),
              0.25,
              Sample.NOTE,
              LocalDate.of(2020, 2, 29),
              LocalTime.of(1, 2, 3, 500_000_000),
              new byte[] {0, '\'', -1});
      for (int i = 0; i < values.size(); i++) {
        query.setObject(i + 1, values.get(i));
      }
      query.setBinaryStream(9, new ByteArrayInputStream(new byte[] {-2, '\\'}));
      query.setNull(10, java.sql.Types.VARCHAR);
      ResultSet result = query.executeQuery();
      assertThat(result.next()).isTrue();
      for (int i = 0; i < 7; i++) {
        assertThat((Object) result.getObject(i + 1, values.get(i).getClass()))
            .isEqualTo(values.get(i));
      }
      assertThat(List.of(result.getString(8), result.getString(9), result.getString(10)))
          .containsExactly("0027FF", "FE5C", "18446744073709551615");
      assertThat(result.getObject(11)).isNull();
    }
  }

  @ParameterizedTest
  @MethodSource("drivers")
  void theMetaDataDescribesTheTables(String driver) throws SQLException {
    try (Connection db = connect(driver)) {
      DatabaseMetaData meta = db.getMetaData();
      assertThat(meta.getDatabaseMajorVersion()).isEqualTo(8);
      assertThat(column(meta.getCatalogs(), "TABLE_CAT"))
          .containsExactly("information_schema", "z4");
      assertThat(column(meta.getTables("z4", null, "%", new String[] {"TABLE"}), "TABLE_NAME"))
          .containsExactly(
              "failures",
              "finished_tasks",
              "peers",
              "queues",
              "schedules",
              "stages",
              "tasks",
              "tenants");
      assertThat(String.join(" ", column(meta.getColumns("z4", null, "tasks", "%"), "TYPE_NAME")))
          .startsWith(
              "VARCHAR VARCHAR DATETIME DATETIME JSON LONGBLOB VARCHAR INT INT DATETIME TEXT"
                  + " VARCHAR VARCHAR VARCHAR BIGINT VARCHAR VARCHAR JSON");
      assertThat(column(meta.getPrimaryKeys("z4", null, "tasks"), "COLUMN_NAME"))
          .containsExactly("id");
      assertThat(column(meta.getIndexInfo("z4", null, "tasks", false, true), "COLUMN_NAME"))
          .containsOnly("id", "queue", "state", "deliver_at", "task_key");
      assertThat(column(meta.getBestRowIdentifier("z4", null, "queues", 0, true), "COLUMN_NAME"))
          .containsExactly("id");
      assertThat(meta.getSQLKeywords()).contains("DISTINCTROW");
      assertThat(meta.getUserName()).startsWith("java");
      for (ResultSet none :
          List.of(
              meta.getImportedKeys("z4", null, "tasks"),
              meta.getExportedKeys("z4", null, "tasks"),
              meta.getProcedures("z4", null, "%"),
              meta.getFunctions("z4", null, "%"),
              meta.getProcedureColumns("z4", null, "%", "%"),
              meta.getVersionColumns("z4", null, "tasks"))) {
        assertThat(none.next()).isFalse();
      }
    }
  }

  @Test
  void aResultNamesItsTypesAndItsSources() throws SQLException {
    try (Connection db = connect("mysql&useServerPrepStmts=true");
        PreparedStatement query =
            db.prepareStatement(
                "SELECT t.*, q.paused, q.ready, q.rate_per_second, 7 / 2 FROM tasks t LEFT JOIN"
                    + " queues q ON q.id = ?")) {
      ResultSetMetaData shape = query.getMetaData();
      List<String> types = new ArrayList<>();
      for (int i = 1; i <= shape.getColumnCount(); i++) {
        types.add(
            shape.getColumnTypeName(i)
                + (shape.isNullable(i) == ResultSetMetaData.columnNullable ? "?" : ""));
      }
      assertThat(String.join(" ", types))
          .isEqualTo(
              "VARCHAR VARCHAR DATETIME DATETIME? JSON LONGBLOB VARCHAR INT INT DATETIME"
                  + " MEDIUMTEXT? VARCHAR? VARCHAR? VARCHAR? BIGINT? VARCHAR? VARCHAR? JSON? BIT"
                  + " MEDIUMTEXT? BIT BIT? BIGINT? DOUBLE? DECIMAL?");
      assertThat(List.of(shape.getCatalogName(1), shape.getTableName(1), shape.getColumnName(1)))
          .containsExactly("z4", "tasks", "queue");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"mysql", "mariadb"})
  void severalStatementsGiveSeveralResultsUpToAnError(String driver) throws SQLException {
    try (Connection db = connect(driver);
        Statement statement = db.createStatement()) {
      statement.execute("SELECT ';' a; SET @n = 2; SELECT @n a;");
      assertThat(column(statement.getResultSet(), "a")).containsExactly(";");
      assertThat(statement.getMoreResults()).isFalse();
      assertThat(statement.getMoreResults()).isTrue();
      assertThat(column(statement.getResultSet(), "a")).containsExactly("2");
      assertThatThrownBy(() -> statement.execute("SET @n = 3; DELETE FROM tasks; SET @n = 4"))
          .hasMessageContaining("read-only");
      assertThat(column(statement.executeQuery("SELECT @n a"), "a")).containsExactly("3");
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"mysql", "mariadb"})
  void whatPoolsAndToolsDoWorks(String driver) throws SQLException {
    try (Connection db = connect(driver);
        Statement statement = db.createStatement()) {
      db.setAutoCommit(false);
      db.setTransactionIsolation(Connection.TRANSACTION_SERIALIZABLE);
      db.rollback(db.setSavepoint());
      db.commit();
      db.setReadOnly(true);
      assertThat(db.isValid(10)).isTrue();
      assertThat(db.getTransactionIsolation()).isEqualTo(Connection.TRANSACTION_SERIALIZABLE);
      statement.setMaxRows(2);
      assertThat(column(statement.executeQuery("SELECT id FROM tasks"), "id")).hasSize(2);
      statement.executeQuery("SELECT 1 / 0");
      assertThat(statement.getWarnings().getErrorCode()).isEqualTo(1365);
      statement.setQueryTimeout(1);
      assertThatThrownBy(() -> statement.executeQuery("SELECT SLEEP(20)"))
          .isInstanceOf(java.sql.SQLTimeoutException.class);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"mysql", "mysql&useServerPrepStmts=true", "mariadb&maxAllowedPacket=33554432"})
  void aMessageMayExceedSixteenMegabytesInBothDirections(String driver) throws SQLException {
    String large = "0123456789".repeat(1_700_000);
    try (Connection db = connect(driver);
        PreparedStatement query = db.prepareStatement("SELECT ? echo")) {
      query.setString(1, large);
      assertThat(column(query.executeQuery(), "echo").equals(List.of(large))).isTrue();
    }
  }

  @Test
  void jasyncQueriesAndPrepares() {
    MySQLConnection db =
        new MySQLConnection(
            new com.github.jasync.sql.db.Configuration(
                "jasync", "127.0.0.1", peer.sqlPort, "any", "z4"));
    db.connect().join();
    String query =
        "SELECT deliver_at, metadata, payload, attempts, last_error FROM tasks WHERE"
            + " metadata->>'$.n' = ";
    for (QueryResult result :
        List.of(
            db.sendQuery(query + "1").join(),
            db.sendPreparedStatement(query + "?", List.of(1)).join())) {
      assertThat(result.getRows()).hasSize(1);
      RowData row = result.getRows().get(0);
      assertThat(row.getDate("deliver_at").truncatedTo(ChronoUnit.MILLIS))
          .isEqualTo(SECOND_EMAIL.truncatedTo(ChronoUnit.MILLIS));
      assertThat(row.getString("metadata")).contains("user1@example.com");
      assertThat((byte[]) row.get("payload")).asString().isEqualTo("email 1");
      assertThat(row.getInt("attempts")).isZero();
      assertThat(row.get("last_error")).isNull();
    }
    db.disconnect().join();
  }
}
