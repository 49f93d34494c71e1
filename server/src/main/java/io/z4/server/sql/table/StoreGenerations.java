package io.z4.server.sql.table;

import io.z4.core.raft.StateMachine;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Stands between Raft and the replica, and counts how often the store is replaced or closed. A
 * snapshot of a closed store goes on reading, from files that may by then hold other data, so its
 * reader has to notice by itself.
 */
public final class StoreGenerations implements StateMachine {
  private final StateMachine replica;
  private final AtomicLong generation = new AtomicLong();

  public StoreGenerations(StateMachine replica) {
    this.replica = replica;
  }

  /** Changes before the store does. Any thread may call it. */
  long current() {
    return generation.get();
  }

  @Override
  public void restore(@Nullable Path checkpoint) throws IOException {
    generation.incrementAndGet();
    replica.restore(checkpoint);
  }

  @Override
  public void close() {
    generation.incrementAndGet();
    replica.close();
  }

  @Override
  public void apply(long index, byte[] entry) {
    replica.apply(index, entry);
  }

  @Override
  public void lead(long term) {
    replica.lead(term);
  }

  @Override
  public void follow() {
    replica.follow();
  }

  @Override
  public Frozen freeze() {
    return replica.freeze();
  }

  @Override
  public long diskBytes() {
    return replica.diskBytes();
  }
}
