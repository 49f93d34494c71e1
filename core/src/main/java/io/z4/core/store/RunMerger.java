package io.z4.core.store;

import java.util.List;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Does the steps of every {@link RunUpkeep} on the thread {@code z4-merge}. Each step is a short
 * write transaction, so a flush waits for one at most. Thread-safe.
 */
final class RunMerger implements AutoCloseable {
  /** With more runs than this, the merges are falling behind, and the writer must help. */
  private static final int CROWDED_RUNS = 2 * MergePolicy.MAX_RUNS + 10;

  private final LargeValues largeValues;
  private final List<RunTree> trees;
  private final long stepBytes;
  private final ThreadPoolExecutor thread =
      new ThreadPoolExecutor(
          0, 1, 10, TimeUnit.SECONDS, new LinkedBlockingQueue<>(), RunMerger::newThread);
  private final AtomicBoolean isQueued = new AtomicBoolean();
  private final AtomicLong mayCopyBytes = new AtomicLong(Long.MAX_VALUE);
  private volatile @Nullable RuntimeException failure;
  private volatile boolean closed;

  RunMerger(LargeValues largeValues, List<RunTree> trees, long stepBytes) {
    this.largeValues = largeValues;
    this.trees = trees;
    this.stepBytes = stepBytes;
  }

  private static Thread newThread(Runnable work) {
    Thread thread = new Thread(work, "z4-merge");
    thread.setDaemon(true);
    return thread;
  }

  /** Bounds what the merges write from now on, since the space of their inputs is freed later. */
  void allow(long bytes) {
    mayCopyBytes.set(bytes);
    wake();
  }

  /** Call it after a flush. The further the merges are behind, the more steps the caller does. */
  void flushed() {
    for (RunTree tree : trees) {
      for (int excess = tree.runCount() - CROWDED_RUNS; excess > 0; excess--) {
        step(tree, true);
      }
    }
    wake();
  }

  /** The size of all runs. */
  long runBytes() {
    return trees.stream().mapToLong(RunTree::bytes).sum();
  }

  void throwIfFailed() {
    RuntimeException thrown = failure;
    if (thrown != null) {
      throw thrown;
    }
  }

  private void wake() {
    if (!closed
        && trees.stream().anyMatch(tree -> tree.runCount() != 0)
        && !isQueued.getAndSet(true)) {
      thread.execute(this::work);
    }
  }

  private void work() {
    isQueued.set(false);
    try {
      for (boolean worked = failure == null; worked; ) {
        worked = false;
        for (RunTree tree : trees) {
          if (tree.runCount() != 0 && stepUnlessClosed(tree)) {
            mayCopyBytes.addAndGet(-stepBytes);
            worked = true;
          }
        }
      }
    } catch (RuntimeException e) {
      failure = e;
    } catch (Error e) {
      failure = new IllegalStateException("a merge has failed", e);
    }
  }

  private synchronized boolean stepUnlessClosed(RunTree tree) {
    return !closed && step(tree, mayCopyBytes.get() >= stepBytes);
  }

  private boolean step(RunTree tree, boolean mayMerge) {
    boolean[] worked = {false};
    largeValues.writeUncached(transaction -> worked[0] = tree.step(transaction, mayMerge));
    return worked[0];
  }

  /** Waits for the step under way. */
  @Override
  public void close() {
    closed = true;
    synchronized (this) {
      thread.shutdown();
    }
  }
}
