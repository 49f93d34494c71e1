package io.z4.server.sql.h2;

import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.Properties;
import java.util.UUID;
import org.h2.jdbc.JdbcConnection;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * An empty database in memory, which knows {@link H2Callbacks}. It is created at its first use, so
 * a peer that is never asked for a table never loads H2. Thread-safe.
 */
public final class H2Database implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(H2Database.class);

  private final String name = UUID.randomUUID().toString();

  /** Keeps the database alive. */
  private @Nullable Connection owner;

  /** Opens a connection for one thread, as a user without any rights. */
  synchronized JdbcConnection connect() {
    try {
      if (owner == null) {
        owner = create();
      }
      return open("reader", ";LAZY_QUERY_EXECUTION=1");
    } catch (SQLException e) {
      throw new IllegalStateException("H2 did not start", e);
    }
  }

  @Override
  public synchronized void close() {
    try {
      if (owner != null) {
        owner.close();
      }
    } catch (SQLException e) {
      LOG.warn("H2 did not stop in good order", e);
    }
  }

  private Connection create() throws SQLException {
    Connection connection =
        open("owner", ";DB_CLOSE_ON_EXIT=FALSE;TRACE_LEVEL_FILE=0;OPTIMIZE_REUSE_RESULTS=0");
    try (java.sql.Statement setup = connection.createStatement()) {
      setup.execute("CREATE USER reader PASSWORD ''");
      String aggregate = H2Callbacks.AggregateCallback.class.getName();
      setup.execute("CREATE AGGREGATE Z_AGGREGATE FOR '" + aggregate + "'");
      // H2 streams the rows of a query only if all its functions claim to be deterministic.
      String alias = "CREATE ALIAS Z_%s DETERMINISTIC FOR '%s.to%s'";
      for (String type : List.of("Bigint", "Numeric", "Double", "Varchar", "Boolean")) {
        setup.execute(alias.formatted(type, H2Callbacks.class.getName(), type));
      }
    }
    return connection;
  }

  private JdbcConnection open(String user, String settings) throws SQLException {
    return new JdbcConnection("jdbc:h2:mem:" + name + settings, new Properties(), user, "", false);
  }
}
