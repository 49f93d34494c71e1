package io.z4.core.store;

/** The store under a {@link Snapshot} was closed or replaced, so the snapshot cannot be read. */
public final class StoreClosedException extends RuntimeException {
  StoreClosedException() {
    super("this peer closed its store, to load the leader's copy or to stop");
  }
}
