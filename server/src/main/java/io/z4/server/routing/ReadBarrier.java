package io.z4.server.routing;

import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Makes a read of this peer's own copy linearizable. Thread-safe. */
public interface ReadBarrier {
  /**
   * Completes once this peer has applied every write that was confirmed before the call. Without a
   * quorum it fails, within the write timeout.
   */
  CompletableFuture<@Nullable Void> await();
}
