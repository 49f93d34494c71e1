package io.z4.server.sql.h2;

import java.util.ArrayList;
import java.util.List;
import org.h2.engine.SessionLocal;
import org.jspecify.annotations.Nullable;

/**
 * A thread that runs statements. H2 calls functions as static methods, and these find their
 * statement through the thread. It reads the store, so it must never be interrupted while it works.
 */
public final class SqlThread extends Thread {
  /** Enough for a statement at the limits on nesting. Only the part in use takes memory. */
  private static final long STACK_BYTES = 4 << 20;

  private final H2Database database;
  private final List<CallbackSite> sites = new ArrayList<>();

  /** H2 closes a session whose connection is no longer referred to. */
  private org.h2.jdbc.@Nullable JdbcConnection connection;

  public SqlThread(H2Database database, Runnable work) {
    super(null, work, "z4-sql", STACK_BYTES);
    this.database = database;
    setDaemon(true);
  }

  /** Call on this thread after each statement. */
  public static void endStatement() {
    current().sites.clear();
  }

  static SqlThread current() {
    return (SqlThread) currentThread();
  }

  SessionLocal session() {
    if (connection == null) {
      connection = database.connect();
    }
    return (SessionLocal) connection.getSession();
  }

  /** Returns the number by which H2's statement names the site. */
  int register(CallbackSite site) {
    sites.add(site);
    return sites.size() - 1;
  }

  CallbackSite site(int number) {
    return sites.get(number);
  }

  @Override
  public void run() {
    try {
      super.run();
    } finally {
      if (connection != null) {
        session().close();
      }
    }
  }
}
