package io.z4.core.queue;

import java.time.Instant;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** One change of the state. {@link Batch} has the encoding, {@link QueueMachine} the effect. */
public sealed interface Command {
  <R> R accept(Handler<R> handler);

  /** About how many bytes it takes in an entry. */
  default int weight() {
    return 64;
  }

  /** Has a method for each command, so that a new one is a compile error until it is handled. */
  interface Handler<R> {
    R push(Push command);

    R remove(Remove command);

    R lease(Lease command);

    R release(Release command);

    R advance(Advance command);

    R configure(Configure command);

    R takeOver(TakeOver command);
  }

  /**
   * Stores a task: for {@code scheduleTime} if given, else after the delay if above 0, else now.
   */
  record Push(String queue, Body body, @Nullable Instant scheduleTime, long delayMicros)
      implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.push(this);
    }

    @Override
    public int weight() {
      return 32 + queue.length() + body.size();
    }
  }

  /** Acks or deletes a task in any state. */
  record Remove(String queue, TaskId id) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.remove(this);
    }
  }

  /** Leases the first ready tasks. The task that reaches {@code maxBytes} is the last. */
  record Lease(String queue, int maxTasks, int maxBytes) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.lease(this);
    }
  }

  /** Ends a lease, if it still is the task's current one. The task keeps its place. */
  record Release(String queue, TaskId id, long lease, boolean countAttempt) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.release(this);
    }
  }

  /** Makes up to {@code maxTasks} tasks ready whose due time or lease deadline has passed. */
  record Advance(String queue, int maxTasks) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.advance(this);
    }
  }

  /** Changes the settings that are given. */
  record Configure(String queue, Map<Setting, Long> settings) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.configure(this);
    }
  }

  /**
   * A new leader's first command. The streams that held leases went with the old leader, so those
   * leases end after the grace time at the latest.
   *
   * @param origin see {@link TaskId#origin}
   */
  record TakeOver(long origin, long graceMicros) implements Command {
    @Override
    public <R> R accept(Handler<R> handler) {
      return handler.takeOver(this);
    }
  }
}
