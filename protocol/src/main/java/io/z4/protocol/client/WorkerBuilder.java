package io.z4.protocol.client;

import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Describes a worker, and starts it. It is not thread-safe. Several queues, {@link #inOrder},
 * {@link #name} and {@link #grace} need cluster version 2; without it, {@link Worker#join} throws.
 */
public final class WorkerBuilder {
  private final Z4Client client;
  private final List<String> queues;
  private int concurrency = 1;
  private int prefetch;
  private boolean inOrder;
  private @Nullable String name;
  private @Nullable Duration grace;

  WorkerBuilder(Z4Client client, List<String> queues) {
    this.client = client;
    this.queues = queues.stream().distinct().toList();
  }

  /** How many tasks run at once, over all of the queues; 1 by default. */
  public WorkerBuilder concurrency(int tasks) {
    concurrency = tasks;
    return this;
  }

  /**
   * How many waiting tasks the worker also holds; none by default. That is faster for short tasks,
   * but a crash costs each of them an attempt.
   */
  public WorkerBuilder prefetch(int tasks) {
    prefetch = tasks;
    return this;
  }

  /** An earlier queue goes first. By default the queues take turns. */
  public WorkerBuilder inOrder() {
    inOrder = true;
    return this;
  }

  /** The worker's name in the tasks' {@code failures}; {@code PID@HOST} by default. */
  public WorkerBuilder name(String worker) {
    name = worker;
    return this;
  }

  /**
   * How long the leases outlive a lost connection or leader; 10 s by default. The tasks of a worker
   * that has crashed also wait for that long.
   */
  public WorkerBuilder grace(Duration time) {
    grace = time;
    return this;
  }

  public Worker start(Worker.AttemptHandler handler) {
    if (concurrency < 1 || prefetch < 0) {
      throw new IllegalArgumentException(
          "the concurrency must be at least 1, and the prefetch at least 0");
    }
    PullOptions options = new PullOptions(queues, concurrency + prefetch, inOrder, name, grace);
    return client.startWorker(options, concurrency, handler);
  }
}
