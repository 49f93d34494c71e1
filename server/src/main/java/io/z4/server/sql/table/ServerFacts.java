package io.z4.server.sql.table;

import io.z4.core.raft.cluster.PeerStatus;
import java.util.List;
import java.util.SortedMap;
import org.jspecify.annotations.Nullable;

/** What the system tables show of the running server. */
public interface ServerFacts {
  /**
   * A connection.
   *
   * @param statement the start of what it is running, or null if it is idle
   * @param seconds since that began, or since it ended
   */
  record Client(
      long id,
      String user,
      String host,
      String database,
      @Nullable String statement,
      long seconds) {}

  SortedMap<String, String> variables(boolean global);

  SortedMap<String, String> status();

  List<Client> processes();

  PeerStatus cluster();
}
