package io.z4.server.sql;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.io.InputStream;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;

/** A connection through Connector/J, with results as text. */
public final class Sql implements AutoCloseable {
  final Connection connection;

  /** {@code options} are those of the driver's URL, each with an ampersand before it. */
  Sql(int port, String options) throws SQLException {
    connection =
        DriverManager.getConnection(
            "jdbc:mysql://127.0.0.1:" + port + "/z4?user=root&socketTimeout=120000" + options);
  }

  public static Sql to(TestPeer peer) throws SQLException {
    return new Sql(peer.sqlPort, "");
  }

  /** Each row with " | " between its columns. */
  static List<String> rows(ResultSet result) throws SQLException {
    List<String> rows = new ArrayList<>();
    while (result.next()) {
      List<String> cells = new ArrayList<>();
      for (int i = 1; i <= result.getMetaData().getColumnCount(); i++) {
        byte[] bytes = result.getBytes(i);
        cells.add(bytes == null ? "NULL" : text(bytes));
      }
      rows.add(String.join(" | ", cells));
    }
    return rows;
  }

  /** The lines of a resource of this package. */
  static String resource(String name) throws IOException {
    try (InputStream in = Sql.class.getResourceAsStream(name)) {
      return new String(in.readAllBytes(), UTF_8);
    }
  }

  java.sql.Statement statement() throws SQLException {
    java.sql.Statement statement = connection.createStatement();
    statement.setEscapeProcessing(false);
    return statement;
  }

  /** None for a statement without a result. */
  List<String> rows(String sql) throws SQLException {
    try (java.sql.Statement statement = statement()) {
      return statement.execute(sql) ? rows(statement.getResultSet()) : List.of();
    }
  }

  public String row(String sql) throws SQLException {
    List<String> rows = rows(sql);
    assertThat(rows).as(sql).hasSize(1);
    return rows.get(0);
  }

  SQLException failure(String sql) {
    SQLException failure = catchThrowableOfType(SQLException.class, () -> rows(sql));
    assertThat((Throwable) failure).as("the error of %.200s", sql).isNotNull();
    return failure;
  }

  int errorCode(String sql) {
    return failure(sql).getErrorCode();
  }

  long status(String name) throws SQLException {
    return Long.parseLong(
        row(
            "SELECT variable_value FROM performance_schema.global_status WHERE variable_name = '"
                + name
                + "'"));
  }

  /** How much of the store a query reads, while no other runs. */
  long bytesRead(String query) throws SQLException {
    long before = status("Z4_store_read_bytes");
    rows(query);
    return status("Z4_store_read_bytes") - before;
  }

  @Override
  public void close() throws SQLException {
    connection.close();
  }

  private static String text(byte[] bytes) {
    String text = new String(bytes, UTF_8);
    return Arrays.equals(text.getBytes(UTF_8), bytes)
        ? text
        : "0x" + HexFormat.of().formatHex(bytes);
  }
}
