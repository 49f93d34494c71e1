package io.z4.server.sql.session;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.cluster.ReadBarrier;
import io.z4.server.memory.HeapShare;
import io.z4.server.service.PeerParts;
import io.z4.server.sql.function.FunctionRegistry;
import io.z4.server.sql.h2.H2Database;
import io.z4.server.sql.h2.SqlThread;
import io.z4.server.sql.limit.MemoryPool;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.value.SqlException;
import java.util.Collection;
import java.util.NavigableMap;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Semaphore;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Owns a peer's sessions, and the threads, memory and CPU time that they share. Thread-safe. */
public final class SqlEngine implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(SqlEngine.class);
  private static final long IDLE_THREAD_SECONDS = 30;
  private static final long STOP_SECONDS = 10;

  final PeerParts parts;
  final ReadBarrier readBarrier;
  final MemoryPool memory;
  final Semaphore turns =
      new Semaphore(Math.max(1, Runtime.getRuntime().availableProcessors() / 2), true);
  final AtomicLong statements = new AtomicLong();
  final AtomicLong readBytes = new AtomicLong();

  private final long startNanos = System.nanoTime();
  private final H2Database h2 = new H2Database();
  private final NavigableMap<Long, SqlSession> sessions = new ConcurrentSkipListMap<>();
  private final Semaphore freeSessions = new Semaphore(SqlLimits.MAX_CONNECTIONS);
  private final AtomicLong opened = new AtomicLong();

  /** A session runs one command at a time, so the limit on sessions bounds the threads. */
  final ExecutorService workers =
      new ThreadPoolExecutor(
          0,
          Integer.MAX_VALUE,
          IDLE_THREAD_SECONDS,
          TimeUnit.SECONDS,
          new SynchronousQueue<>(),
          work -> new SqlThread(h2, work));

  private @Nullable FunctionRegistry functions;

  /** All sessions together hold no more than {@code share} of the heap. */
  public SqlEngine(PeerParts parts, ReadBarrier readBarrier, HeapShare share) {
    this.parts = parts;
    this.readBarrier = readBarrier;
    memory = new MemoryPool(share);
  }

  public boolean isShortOfMemory() {
    return memory.isCrowded();
  }

  /** The id for a client's greeting. Throws a {@link SqlException} if no more sessions may open. */
  public long nextId() {
    if (freeSessions.availablePermits() == 0) {
      throw tooMany();
    }
    // An id has 32 bits in the handshake, and some clients read it with a sign.
    return opened.getAndIncrement() % Integer.MAX_VALUE + 1;
  }

  private static SqlException tooMany() {
    return new SqlException(
        ErrorCode.CON_COUNT_ERROR,
        "Too many connections; a peer takes " + SqlLimits.MAX_CONNECTIONS);
  }

  /**
   * Throws a {@link SqlException} if there are too many.
   *
   * @param cipher the connection's TLS cipher suite, or empty
   * @param client its address, as {@code host:port}
   * @param disconnect is run, on any thread, to make the session's owner close it
   */
  public SqlSession open(long id, String cipher, String client, Runnable disconnect) {
    if (!freeSessions.tryAcquire()) {
      throw tooMany();
    }
    SqlSession session = new SqlSession(this, id, cipher, client, disconnect);
    sessions.put(session.id(), session);
    return session;
  }

  /** The counters of SHOW STATUS. */
  public SortedMap<String, String> status() {
    SortedMap<String, String> status = new TreeMap<>();
    ObjLongConsumer<String> put = (name, value) -> status.put(name, Long.toString(value));
    put.accept("Connections", opened.get());
    put.accept("Queries", statements.get());
    put.accept("Questions", statements.get());
    put.accept("Threads_connected", sessions.size());
    put.accept("Threads_running", sessions.values().stream().filter(SqlSession::isRunning).count());
    put.accept("Uptime", TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - startNanos));
    put.accept("Z4_memory_limit_bytes", memory.totalBytes());
    put.accept("Z4_memory_used_bytes", memory.usedBytes());
    put.accept("Z4_store_read_bytes", readBytes.get());
    return status;
  }

  /** Stops all statements and waits for them, so that the store can be closed afterwards. */
  @Override
  public void close() {
    workers.shutdown();
    sessions.values().forEach(session -> session.stop("because the peer is stopping"));
    try {
      if (!workers.awaitTermination(STOP_SECONDS, TimeUnit.SECONDS)) {
        LOG.warn("A SQL statement did not stop within {} s", STOP_SECONDS);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    h2.close();
  }

  synchronized FunctionRegistry functions() {
    if (functions == null) {
      functions = new FunctionRegistry();
    }
    return functions;
  }

  Collection<SqlSession> sessions() {
    return sessions.values();
  }

  SqlSession session(long id) {
    SqlSession session = sessions.get(id);
    if (session == null) {
      throw new SqlException(ErrorCode.NO_SUCH_THREAD, "Unknown thread id: " + id);
    }
    return session;
  }

  void closed(SqlSession session) {
    if (sessions.remove(session.id(), session)) {
      freeSessions.release();
    }
  }
}
