package io.z4.server.sql;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.ListQueuesRequest;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.sql.ResultSet;
import java.sql.ResultSetMetaData;
import java.sql.SQLException;
import java.sql.Types;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Asks z4 and MariaDB the same of the same rows. */
class DifferentialTest {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static TestPeer peer;
  private static MariaDb server;
  private static Sql z4;
  private static Sql mariaDb;

  /** {@code columns} has each one's label and kind of type. */
  private record Outcome(int error, List<String> columns, List<String> rows) {}

  @BeforeAll
  static void start() throws Exception {
    server = new MariaDb(PEERS.folder().resolve("mariadb"));
    peer = PEERS.one();
    server.load(Sample.load(peer), peer.client().queues(ListQueuesRequest.newBuilder()));
    z4 = Sql.to(peer);
    mariaDb = server.connect();
  }

  @AfterAll
  static void stop() {
    if (server != null) {
      server.close();
    }
  }

  static List<String> statements() throws IOException {
    List<String> statements =
        Sql.resource("same-as-mariadb.sql")
            .lines()
            .filter(line -> !line.isEmpty() && !line.startsWith("--"))
            .toList();
    assertThat(statements).hasSizeGreaterThan(200);
    return statements;
  }

  @TestFactory
  Stream<DynamicTest> answersAsMariaDbDoes() throws IOException {
    return statements().stream().map(sql -> DynamicTest.dynamicTest(sql, () -> assertSame(sql)));
  }

  @TestFactory
  Stream<DynamicTest> followsMySqlWhereMariaDbDiffers() throws IOException {
    return Stream.of(Sql.resource("unlike-mariadb.txt").split("\n\n", -1))
        .skip(1)
        .map(block -> block.lines().toList())
        .map(
            lines ->
                DynamicTest.dynamicTest(
                    lines.get(0),
                    () -> {
                      Outcome outcome = ask(z4, lines.get(1));
                      assertThat(
                              outcome.error == 0 ? outcome.rows : List.of("error " + outcome.error))
                          .as(lines.get(1))
                          .isEqualTo(lines.subList(2, lines.size()));
                    }));
  }

  @Test
  void randomFiltersAndJoinsFindTheSameRows() throws SQLException {
    long seed = Long.getLong("seed", 1);
    RandomQueries queries = new RandomQueries(new Random(seed), z4.rows("SELECT id FROM tasks"));
    for (int i = 0; i < 1500; i++) {
      String sql = queries.next();
      Outcome expected = ask(mariaDb, sql);
      assertThat(expected.error).as(sql).isZero();
      assertThat(ask(z4, sql)).as("seed %d: %s", seed, sql).isEqualTo(expected);
    }
  }

  @Test
  void aDumpLoadsIntoMariaDbAndHasEveryRow() throws SQLException {
    server.restoreDumpOf(peer);

    for (String table : List.of("tasks", "queues")) {
      assertThat(mariaDb.rows("SELECT * FROM restored." + table))
          .containsExactlyInAnyOrderElementsOf(mariaDb.rows("SELECT * FROM " + table));
    }
  }

  private static void assertSame(String sql) throws SQLException {
    Outcome expected = ask(mariaDb, sql);
    Outcome actual = ask(z4, sql);
    assertThat(actual.error).as(sql).isEqualTo(expected.error);
    assertThat(actual.rows).as(sql).isEqualTo(expected.rows);
    assertThat(actual.columns).as(sql).isEqualTo(expected.columns);
  }

  private static Outcome ask(Sql server, String sql) throws SQLException {
    try (java.sql.Statement statement = server.statement()) {
      ResultSet result;
      try {
        result = statement.executeQuery(sql);
      } catch (SQLException e) {
        return new Outcome(e.getErrorCode() == 0 ? -1 : e.getErrorCode(), List.of(), List.of());
      }
      ResultSetMetaData shape = result.getMetaData();
      List<String> columns = new ArrayList<>();
      for (int i = 1; i <= shape.getColumnCount(); i++) {
        columns.add(
            shape.getColumnLabel(i).replace("🚀", "?") + ": " + kind(shape.getColumnType(i)));
      }
      List<String> rows = Sql.rows(result);
      if (!hasOwnOrder(sql)) {
        Collections.sort(rows);
      }
      return new Outcome(0, columns, rows);
    }
  }

  /** The two servers size their types differently, and MariaDB's JSON is a text. */
  private static String kind(int type) {
    return switch (type) {
      case Types.BIT, Types.TINYINT, Types.SMALLINT, Types.INTEGER, Types.BIGINT -> "integer";
      case Types.CHAR, Types.VARCHAR, Types.LONGVARCHAR -> "text";
      case Types.BINARY, Types.VARBINARY, Types.LONGVARBINARY -> "binary";
      default -> java.sql.JDBCType.valueOf(type).name();
    };
  }

  private static boolean hasOwnOrder(String sql) {
    String outside = sql.replaceAll("\\([^()]*\\)", "");
    return outside.equals(sql)
        ? sql.contains("ORDER BY") || sql.contains("ROLLUP")
        : hasOwnOrder(outside);
  }
}
