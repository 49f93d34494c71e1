package io.z4.server.sql.session;

import io.z4.protocol.mysql.ClientCharset;
import io.z4.protocol.mysql.ServerStatus;
import io.z4.server.sql.expr.Warnings;
import io.z4.server.sql.limit.CommandTimer;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.table.Catalog;
import io.z4.server.sql.table.ServerFacts;
import io.z4.server.sql.value.SqlException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One client's state. It runs one command at a time, on a worker thread. Between commands it
 * belongs to its owner; {@link #stop} may be called by anyone.
 */
public final class SqlSession implements AutoCloseable {
  public static final String SERVER_VERSION = "8.0.36-z4";

  private static final int MAX_SHOWN_CHARACTERS = 1024;

  final SqlEngine engine;
  private final long id;

  /** The TLS cipher suite, or empty without TLS. */
  final String cipher;

  private final String client;
  private final Runnable disconnect;
  private final MemoryAccount memory;
  private volatile String user = "unauthenticated user";
  private volatile String database = Catalog.Z4;
  private volatile @Nullable CommandTimer running;
  private volatile String statement = "";
  private volatile long sinceNanos = System.nanoTime();
  private ClientCharset loginCharset = ClientCharset.UTF8MB4;
  private SessionVariables variables;
  private Warnings warnings = new Warnings();
  private boolean inTransaction;

  SqlSession(SqlEngine engine, long id, String cipher, String client, Runnable disconnect) {
    this.engine = engine;
    this.id = id;
    this.cipher = cipher;
    this.client = client;
    this.disconnect = disconnect;
    memory = engine.memory.newAccount();
    variables = new SessionVariables(loginCharset, !cipher.isEmpty(), memory);
  }

  public long id() {
    return id;
  }

  /** Resets the session for a login. Throws a {@link SqlException} for an unknown database. */
  public void logIn(String user, String database, ClientCharset charset) {
    use(database.isEmpty() ? Catalog.Z4 : database);
    this.user = SqlLimits.cutToName(user);
    loginCharset = charset;
    reset();
  }

  /** Forgets all but the login and the database. */
  public void reset() {
    memory.close();
    variables = new SessionVariables(loginCharset, !cipher.isEmpty(), memory);
    warnings = new Warnings();
    inTransaction = false;
  }

  public void use(String database) {
    this.database = Catalog.database(database);
  }

  /** An account of the shared memory, for what the session's owner holds. The owner closes it. */
  public MemoryAccount newAccount() {
    return engine.memory.newAccount();
  }

  /** Runs a command on a worker thread. The next may be given once the future is done. */
  public CompletableFuture<@Nullable Void> submit(Consumer<Interpreter> command) {
    CommandTimer timer = new CommandTimer(engine.turns);
    running = timer;
    sinceNanos = System.nanoTime();
    try {
      return CompletableFuture.runAsync(() -> run(command, timer), engine.workers);
    } catch (RejectedExecutionException e) {
      running = null;
      return CompletableFuture.failedFuture(e);
    }
  }

  /** Ends the running command, if there is one, with an error that ends in these words. */
  public void stop(String reason) {
    CommandTimer timer = running;
    if (timer != null) {
      timer.stop(reason);
    }
  }

  public SessionVariables variables() {
    return variables;
  }

  public ServerStatus status() {
    int flags =
        (inTransaction ? ServerStatus.IN_TRANSACTION : 0)
            | (variables.number("autocommit") != 0 ? ServerStatus.AUTOCOMMIT : 0)
            | (variables.dialect().backslashEscapes() ? 0 : ServerStatus.NO_BACKSLASH_ESCAPES);
    return new ServerStatus(flags, warnings.count());
  }

  /** Call when no command is running. */
  @Override
  public void close() {
    memory.close();
    engine.closed(this);
  }

  private void run(Consumer<Interpreter> command, CommandTimer timer) {
    try {
      timer.run(() -> command.accept(new Interpreter(this, timer)));
    } finally {
      running = null;
      statement = "";
      sinceNanos = System.nanoTime();
    }
  }

  boolean isRunning() {
    return running != null;
  }

  void kill(boolean queryOnly) {
    stop("by KILL");
    if (!queryOnly) {
      disconnect.run();
    }
  }

  String database() {
    return database;
  }

  String userAtHost() {
    return user + "@" + client.substring(0, Math.max(0, client.lastIndexOf(':')));
  }

  void setStatementText(String sql) {
    statement = sql.substring(0, Math.min(sql.length(), MAX_SHOWN_CHARACTERS));
  }

  ServerFacts.Client process() {
    String shown = isRunning() ? statement : null;
    long seconds = TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - sinceNanos);
    return new ServerFacts.Client(id, user, client, database, shown, seconds);
  }

  Warnings warnings() {
    return warnings;
  }

  /** Returns the warnings of the previous statement. */
  Warnings replaceWarnings(Warnings next) {
    Warnings before = warnings;
    warnings = next;
    return before;
  }

  void setInTransaction(boolean inTransaction) {
    this.inTransaction = inTransaction;
  }
}
