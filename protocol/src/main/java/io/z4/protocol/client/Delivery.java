package io.z4.protocol.client;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.z4.protocol.Ack;
import io.z4.protocol.Task;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * A task under a lease, which the client extends until it is acked, nacked or settled. Only the
 * first of those counts.
 */
public final class Delivery implements Attempt {
  private static final int MAX_PROGRESS_BYTES = 4096;
  private static final TaskOutcome UNSTARTED = TaskOutcome.snoozed(Duration.ZERO);

  /** When the lease is next extended. The event loop owns it. */
  long extendNanos;

  /** The progress that has not been sent. */
  final AtomicReference<@Nullable String> progress = new AtomicReference<>();

  private final Task task;
  private final Leases leases;
  private final Executor callbacks;
  private volatile boolean cancelRequested;
  private volatile boolean leaseLost;
  private volatile Runnable afterSettling = () -> {};

  /** Its lock also guards {@link #settled}, so that no action runs after the settling. */
  private final List<Runnable> stopActions = new ArrayList<>(0);

  private boolean settled;

  Delivery(Task task, Leases leases, Executor callbacks) {
    this.task = task;
    this.leases = leases;
    this.callbacks = callbacks;
  }

  @Override
  public Task task() {
    return task;
  }

  /** Ends the task as done, also if the lease has been lost. */
  public void ack() {
    end(TaskOutcome.ACK);
  }

  /** The task comes again after its queue's back-off, unless that was its last attempt. */
  public void nack(String error) {
    end(TaskOutcome.failed(error));
  }

  public void nack(String error, Duration delay) {
    end(TaskOutcome.failed(error, delay));
  }

  /**
   * Ends the attempt under its lease. If the cluster's version is too low for the outcome, this
   * throws {@link Z4Exception}, and the delivery stays open.
   */
  public void settle(TaskOutcome outcome) {
    if (outcome.needsVersion2()) {
      leases.requireVersion2();
    }
    end(outcome);
  }

  @Override
  public void reportProgress(String text) {
    int bytes = text.getBytes(UTF_8).length;
    if (bytes > MAX_PROGRESS_BYTES) {
      throw new IllegalArgumentException(
          "the progress has " + bytes + " bytes, and the limit is " + MAX_PROGRESS_BYTES);
    }
    leases.requireVersion2();
    progress.set(text);
  }

  @Override
  public boolean isCancelRequested() {
    return cancelRequested;
  }

  @Override
  public boolean isLeaseLost() {
    return leaseLost;
  }

  @Override
  public void onStop(Runnable action) {
    synchronized (stopActions) {
      stopActions.add(requireNonNull(action));
    }
    if (shouldStop()) {
      callbacks.execute(this::runStopActions);
    }
  }

  void noteCancel() {
    cancelRequested = true;
    callbacks.execute(this::runStopActions);
  }

  void noteLoss() {
    leaseLost = true;
    callbacks.execute(this::runStopActions);
  }

  /** Gives back a task that was cancelled or lost while it waited, and tells whether it did. */
  boolean giveBackIfStopped() {
    boolean stopped = shouldStop();
    if (stopped) {
      end(UNSTARTED);
    }
    return stopped;
  }

  Delivery whenSettled(Runnable action) {
    afterSettling = action;
    return this;
  }

  /** Returns an answer for this task and lease. */
  Ack.Builder reply(Ack action) {
    return action.toBuilder().setReference(TaskReferences.to(task)).setLease(task.getLease());
  }

  private void runStopActions() {
    synchronized (stopActions) {
      while (!settled && !stopActions.isEmpty()) {
        stopActions.remove(0).run();
      }
    }
  }

  private void end(TaskOutcome outcome) {
    synchronized (stopActions) {
      if (settled) {
        return;
      }
      settled = true;
    }
    leases.settle(this, reply(outcome.ack).build());
    afterSettling.run();
  }
}
