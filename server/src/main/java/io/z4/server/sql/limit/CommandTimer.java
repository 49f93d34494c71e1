package io.z4.server.sql.limit;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.value.SqlException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Times one command, stops it when asked, and makes it take turns on the CPU with other commands.
 * Every loop of a statement calls {@link #tick}, because its thread must never be interrupted.
 * Owned by that thread, except for {@link #stop}.
 */
public final class CommandTimer {
  private static final long TURN_NANOS = TimeUnit.MILLISECONDS.toNanos(5);
  private static final long POLL_MILLIS = 20;
  private static final int TICKS_PER_CHECK = 16;

  private final Semaphore turns;
  private final long commandDeadlineNanos =
      System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(SqlLimits.COMMAND_MILLIS);
  private volatile @Nullable String stopReason;
  private long statementDeadlineNanos = commandDeadlineNanos;
  private long statementMillis = SqlLimits.COMMAND_MILLIS;
  private long turnEndNanos;
  private int ticks;

  /**
   * {@code turns} must be a fair semaphore, with a permit for each command that may run at once.
   */
  public CommandTimer(Semaphore turns) {
    this.turns = turns;
  }

  /** Runs the command, once it has a turn. */
  public void run(Runnable command) {
    takeTurn();
    try {
      command.run();
    } finally {
      turns.release();
    }
  }

  /** A limit of 0, or one above that of a command, stands for that of a command. */
  public void startStatement(long maxMillis) {
    statementMillis =
        Math.min(maxMillis == 0 ? Long.MAX_VALUE : maxMillis, SqlLimits.COMMAND_MILLIS);
    statementDeadlineNanos = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(statementMillis);
  }

  /** Makes the command fail at its next check. Any thread may call this. */
  public void stop(String reason) {
    stopReason = reason;
  }

  /** Throws a {@link SqlException} if the statement must end. */
  public void tick() {
    if (++ticks % TICKS_PER_CHECK == 0) {
      check();
    }
  }

  /** Checks at once, unlike {@link #tick}. Call it after a step that may have taken long. */
  public void check() {
    long now = throwIfOver();
    if (now - turnEndNanos > 0) {
      turns.release();
      // The peer's other threads have no higher priority, so this one yields the CPU to them.
      LockSupport.parkNanos(1);
      takeTurn();
    }
  }

  /** Waits for a future while other commands use the CPU. Returns whether the future is done. */
  public boolean await(CompletableFuture<?> future, long maxMillis) {
    return waitFor(future, maxMillis, this::throwIfOver);
  }

  /** As {@link #await}, but the time does not count against the statement. */
  public boolean awaitClient(CompletableFuture<?> future, long maxMillis) {
    long start = System.nanoTime();
    boolean done = waitFor(future, maxMillis, () -> throwIfCommandIsOver(System.nanoTime()));
    statementDeadlineNanos += System.nanoTime() - start;
    return done;
  }

  private boolean waitFor(CompletableFuture<?> future, long maxMillis, Runnable check) {
    if (future.isDone()) {
      return true;
    }
    CountDownLatch done = new CountDownLatch(1);
    var unused = future.whenComplete((result, failure) -> done.countDown());
    long end =
        System.nanoTime()
            + TimeUnit.MILLISECONDS.toNanos(Math.min(maxMillis, 2L * SqlLimits.COMMAND_MILLIS));
    turns.release();
    try {
      for (long left = end - System.nanoTime(); left > 0; left = end - System.nanoTime()) {
        if (done.await(
            Math.min(left, TimeUnit.MILLISECONDS.toNanos(POLL_MILLIS)), TimeUnit.NANOSECONDS)) {
          return true;
        }
        check.run();
      }
      return false;
    } catch (InterruptedException e) {
      // The interrupt flag stays cleared, because this thread has yet to close its snapshot.
      throw new SqlException(ErrorCode.QUERY_INTERRUPTED, "Query execution was interrupted");
    } finally {
      takeTurn();
    }
  }

  private void takeTurn() {
    turns.acquireUninterruptibly();
    turnEndNanos = System.nanoTime() + TURN_NANOS;
  }

  private long throwIfOver() {
    long now = System.nanoTime();
    throwIfCommandIsOver(now);
    if (now - statementDeadlineNanos > 0) {
      throw timeout(statementMillis + " ms; narrow the query, or raise max_execution_time");
    }
    return now;
  }

  private void throwIfCommandIsOver(long now) {
    String reason = stopReason;
    if (reason != null) {
      throw new SqlException(
          ErrorCode.QUERY_INTERRUPTED, "Query execution was interrupted " + reason);
    }
    if (now - commandDeadlineNanos > 0) {
      throw timeout(SqlLimits.COMMAND_MILLIS + " ms in all; narrow the query");
    }
  }

  private static SqlException timeout(String limit) {
    return new SqlException(
        ErrorCode.QUERY_TIMEOUT,
        "Query execution was interrupted, maximum statement execution time exceeded: " + limit);
  }
}
