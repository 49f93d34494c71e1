package io.z4.server.sql.table;

import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.store.Snapshot;
import io.z4.core.store.StoreClosedException;
import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.cluster.ReadBarrier;
import io.z4.server.service.PeerParts;
import io.z4.server.sql.limit.CommandTimer;
import io.z4.server.sql.limit.SqlLimits;
import io.z4.server.sql.value.SqlException;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The one snapshot that a statement reads. It is taken at the first read, so that a statement which
 * needs no stored table needs no quorum either. Owned by the statement's thread.
 */
public final class StoreView implements TableReader, AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(StoreView.class);

  private final PeerParts parts;
  private final @Nullable ReadBarrier readBarrier;
  private final CommandTimer watch;
  private @Nullable Snapshot snapshot;
  private long readBytes;

  /** Without {@code readBarrier} it reads whatever this peer has applied. */
  public StoreView(PeerParts parts, @Nullable ReadBarrier readBarrier, CommandTimer watch) {
    this.parts = parts;
    this.readBarrier = readBarrier;
    this.watch = watch;
  }

  @Override
  public byte @Nullable [] get(Table table, byte[] key) {
    Snapshot open = open();
    byte[] value;
    try {
      value = open.get(table, key);
    } catch (RuntimeException e) {
      throw unreadable(e);
    }
    readBytes += value == null ? 0 : key.length + value.length;
    return value;
  }

  @Override
  public void scan(Table table, byte[] from, byte[] to, Visitor visitor) {
    Snapshot open = open();
    try {
      open.scan(
          table,
          from,
          to,
          (key, value) -> {
            readBytes += key.length + value.length;
            return visitor.visit(key, value);
          });
    } catch (RuntimeException e) {
      throw unreadable(e);
    }
  }

  /** The size of the keys and values that were read. */
  public long readBytes() {
    return readBytes;
  }

  @Override
  public void close() {
    if (snapshot != null) {
      snapshot.close();
      snapshot = null;
    }
  }

  private Snapshot open() {
    watch.tick();
    if (snapshot == null) {
      if (readBarrier != null) {
        awaitConfirmedWrites(readBarrier.await());
      }
      snapshot = take();
    }
    return snapshot;
  }

  private void awaitConfirmedWrites(CompletableFuture<?> applied) {
    if (!watch.await(applied, SqlLimits.COMMAND_MILLIS) || applied.isCompletedExceptionally()) {
      throw new SqlException(
          ErrorCode.GET_ERRNO,
          "This peer reaches no leader with a quorum, so it may lack confirmed writes. SET"
              + " z4_consistency = 'eventual' reads its own copy");
    }
  }

  private Snapshot take() {
    CompletableFuture<Snapshot> taken = new CompletableFuture<>();
    boolean received = false;
    try {
      parts
          .raft()
          .onApplyThread(
              () -> {
                Snapshot fresh = parts.replica().snapshot();
                if (!taken.complete(fresh)) {
                  fresh.close();
                }
              });
      received = watch.await(taken, SqlLimits.COMMAND_MILLIS);
    } finally {
      if (!received && !taken.cancel(false)) {
        taken.join().close();
      }
    }
    if (!received) {
      throw new SqlException(
          ErrorCode.GET_ERRNO, "This peer's store does not answer; ask another peer");
    }
    return taken.join();
  }

  private SqlException unreadable(RuntimeException cause) {
    if (cause instanceof StoreClosedException) {
      return new SqlException(
          ErrorCode.GET_ERRNO,
          "This peer closed its store during the query, to load the leader's copy or to stop. Run"
              + " the query again");
    }

    LOG.error("A query could not read the store", cause);
    return new SqlException(
        ErrorCode.GET_ERRNO,
        "This peer cannot read its store: " + cause.getMessage() + ". Ask another peer");
  }
}
