package io.z4.protocol.rpc;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/**
 * The token of a file that may be replaced. Only the constructor blocks; later reads have a thread
 * of their own, one at a time. Thread-safe.
 */
final class TokenFile {
  private static final long REREAD_NANOS = TimeUnit.SECONDS.toNanos(1);

  /** A token that has not been used for this long may be many rotations old. */
  private static final long STALE_NANOS = 2 * REREAD_NANOS;

  /** How long calls wait for a slow file, before they go with the last token. */
  private static final long WAIT_MILLIS = 500;

  private final Supplier<String> read;
  private volatile String token;
  private long readNanos = System.nanoTime();
  private CompletableFuture<?> reading = CompletableFuture.completedFuture(true);
  private CompletableFuture<?> awaited = reading;

  /** {@code read} blocks, and throws {@link IllegalArgumentException} for a bad file. */
  TokenFile(Supplier<String> read) {
    this.read = read;
    token = read.get();
  }

  String token() {
    var unused = refresh();
    return token;
  }

  /** Begins a read if one is due. The future completes once the token is fit for a call. */
  synchronized CompletableFuture<?> refresh() {
    long ageNanos = System.nanoTime() - readNanos;
    if (ageNanos > REREAD_NANOS && reading.isDone()) {
      readNanos += ageNanos;
      // After a failure the last token stays; if it is out of date, the peers say so.
      reading =
          CompletableFuture.runAsync(() -> token = read.get(), TokenFile::onNewThread)
              .exceptionally(beingReplaced -> null);
      if (ageNanos > STALE_NANOS) {
        awaited = reading.copy().completeOnTimeout(null, WAIT_MILLIS, TimeUnit.MILLISECONDS);
      }
    }
    return awaited;
  }

  private static void onNewThread(Runnable work) {
    Thread thread = new Thread(work, "z4-token");
    thread.setDaemon(true);
    thread.start();
  }
}
