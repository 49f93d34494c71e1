package io.z4.core.replica;

import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.schema.Table;
import io.z4.core.queue.schema.TableReader;
import io.z4.core.store.Snapshot;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a snapshot of the state at the latest {@code Command.Mark} for a while, and computes its
 * digest on request. Thread-safe.
 */
final class StateDigests {
  /** The time is limited because an open snapshot stops the store from giving space back. */
  private static final long KEEP_SECONDS = 20;

  /** This thread owns the fields below. It ends when idle, and is never interrupted at work. */
  private final Executor thread =
      new ThreadPoolExecutor(
          0, 1, 1, TimeUnit.SECONDS, new LinkedBlockingQueue<>(), StateDigests::newThread);

  private long index;
  private @Nullable Snapshot snapshot;
  private @Nullable String digest;

  private static Thread newThread(Runnable work) {
    Thread thread = new Thread(work, "z4-digest");
    thread.setDaemon(true);
    return thread;
  }

  void keep(long markedIndex, Snapshot marked) {
    thread.execute(
        () -> {
          release(index);
          index = markedIndex;
          snapshot = marked;
          digest = null;
        });
    CompletableFuture.delayedExecutor(KEEP_SECONDS, TimeUnit.SECONDS, thread)
        .execute(() -> release(markedIndex));
  }

  /** Releases the snapshot. Call it when the store closes. */
  void forget() {
    thread.execute(() -> release(index));
  }

  CompletableFuture<String> digest(long markedIndex) {
    return CompletableFuture.supplyAsync(
        () -> {
          if (markedIndex == index && snapshot != null) {
            digest = sha256(snapshot);
            release(index);
          }
          if (markedIndex != index || digest == null) {
            throw new IllegalStateException(
                "it does not hold its state as of entry " + markedIndex);
          }
          return digest;
        },
        thread);
  }

  private void release(long markedIndex) {
    Snapshot kept = snapshot;
    if (markedIndex == index && kept != null) {
      snapshot = null;
      kept.close();
    }
  }

  private static String sha256(TableReader tables) {
    try {
      MessageDigest sha = MessageDigest.getInstance("SHA-256");
      for (Table table : Table.values()) {
        tables.forEachRow(
            table,
            (key, value) ->
                sha.update(
                    new ByteWriter(64 + value.length)
                        .text(table.name())
                        .sized(key)
                        .sized(value)
                        .toArray()));
      }
      return HexFormat.of().formatHex(sha.digest());
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
  }
}
