package io.z4.protocol.client;

import static java.util.Objects.requireNonNull;

import io.z4.protocol.Task;
import io.z4.protocol.Z4Exception;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.BlockingDeque;
import java.util.concurrent.LinkedBlockingDeque;
import java.util.concurrent.atomic.AtomicInteger;

/** Runs a handler for each task of its queues, on threads of its own, until it is closed. */
public final class Worker implements AutoCloseable {
  /** Does a task. Delivery is at least once, so doing one twice must be harmless. */
  @FunctionalInterface
  public interface Handler {
    /** A return acks the task. An exception nacks it, with the exception's message. */
    void handle(Task task) throws Exception;
  }

  /** A {@link Handler} that can also report progress, hear of a cancel and choose the outcome. */
  @FunctionalInterface
  public interface AttemptHandler {
    /** An exception counts as {@link TaskOutcome#failed}, with the exception's message. */
    TaskOutcome handle(Attempt attempt) throws Exception;
  }

  private final Leases leases;
  private final AttemptHandler handler;

  /** The consumer's limit on leases bounds this queue. An empty item ends a thread. */
  private final BlockingDeque<Optional<Delivery>> waiting = new LinkedBlockingDeque<>();

  private final List<Thread> threads = new ArrayList<>();
  private final AtomicInteger running;

  Worker(Leases leases, int concurrency, AttemptHandler handler) {
    this.leases = leases;
    this.handler = handler;
    running = new AtomicInteger(concurrency);
    for (int i = 0; i < concurrency; i++) {
      threads.add(new Thread(this::work, "z4-worker-" + i));
    }
  }

  void start() {
    threads.forEach(Thread::start);
    leases.start(delivery -> waiting.add(Optional.of(delivery)));
    var unused = leases.ended.whenComplete((done, failure) -> endThreads());
  }

  /** Blocks until the worker has been closed. Throws {@link Z4Exception} if it could not go on. */
  public void join() {
    Z4Client.await(leases.ended);
  }

  /**
   * Starts no more tasks, and waits until the running ones are done and their acks are committed.
   * From within the handler it does not wait.
   */
  @Override
  public void close() {
    stop();
    if (!isInHandler()) {
      join();
    }
  }

  boolean isInHandler() {
    return threads.contains(Thread.currentThread());
  }

  void stop() {
    leases.takeNoMore();
    endThreads();
  }

  /** Each thread that takes the empty item puts another in its place. */
  private void endThreads() {
    waiting.addFirst(Optional.empty());
  }

  private void work() {
    while (true) {
      try {
        Optional<Delivery> next = waiting.take();
        if (next.isEmpty()) {
          break;
        }
        run(next.get());
        // An interrupt that was meant for one task must not reach the next.
        Thread.interrupted();
      } catch (InterruptedException e) {
        // Only close ends a worker.
      }
    }
    endThreads();
    if (running.decrementAndGet() == 0) {
      leases.close();
    }
  }

  private void run(Delivery delivery) {
    if (delivery.giveBackIfStopped()) {
      return;
    }
    try {
      delivery.settle(requireNonNull(handler.handle(delivery), "the handler returned no outcome"));
    } catch (Throwable failure) {
      delivery.nack(Objects.requireNonNullElse(failure.getMessage(), failure.toString()));
    }
  }
}
