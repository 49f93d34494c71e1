package io.z4.protocol.client;

import io.z4.protocol.Ack;
import io.z4.protocol.Nack;
import io.z4.protocol.Task;
import io.z4.protocol.TaskReference;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * A task under a lease, which the client extends until it is acked or nacked. Only the first of
 * those counts.
 */
public final class Delivery {
  private static final int MAX_ERROR_CHARS = 4096;

  private final Task task;
  private final Leases leases;
  private final AtomicBoolean settled = new AtomicBoolean();

  /** When the lease is next extended. The event loop owns it. */
  long extendNanos;

  private volatile Runnable afterSettling = () -> {};

  Delivery(Task task, Leases leases) {
    this.task = task;
    this.leases = leases;
  }

  public Task task() {
    return task;
  }

  /** Removes the task. */
  public void ack() {
    settle(reply());
  }

  /** The task comes again after its queue's back-off, unless that was its last attempt. */
  public void nack(String error) {
    settle(reply().setNack(failure(error)));
  }

  public void nack(String error, Duration delay) {
    settle(reply().setNack(failure(error).setDelayMillis(delay.toMillis())));
  }

  Delivery whenSettled(Runnable action) {
    afterSettling = action;
    return this;
  }

  Ack.Builder reply() {
    return Ack.newBuilder()
        .setReference(TaskReference.newBuilder().setQueue(task.getQueue()).setTaskId(task.getId()))
        .setLease(task.getLease());
  }

  private static Nack.Builder failure(String error) {
    return Nack.newBuilder()
        .setError(error.substring(0, Math.min(error.length(), MAX_ERROR_CHARS)));
  }

  private void settle(Ack.Builder ack) {
    if (settled.compareAndSet(false, true)) {
      leases.settle(this, ack.build());
      afterSettling.run();
    }
  }
}
