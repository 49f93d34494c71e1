package io.z4.protocol.client;

import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.Flow;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Delivers tasks to one subscriber. Its signals run one at a time, off the event loop. Thread-safe.
 */
final class TaskSubscription implements Flow.Subscription {
  private final Leases leases;
  private final Executor executor;
  private final Flow.Subscriber<? super Delivery> subscriber;

  /** The consumer's limit on leases bounds this queue. */
  private final Queue<Delivery> waiting = new ConcurrentLinkedQueue<>();

  private final AtomicLong demand = new AtomicLong();

  /** Begins at 1, so that nothing is signalled during {@code onSubscribe}. */
  private final AtomicInteger wakeUps = new AtomicInteger(1);

  /** Counts the deliveries that the subscriber has not settled, plus 1 until it cancels. */
  private final AtomicInteger open = new AtomicInteger(1);

  private volatile boolean cancelled;
  private volatile boolean invalidRequest;
  private boolean started;
  private boolean done;

  TaskSubscription(Leases leases, Executor executor, Flow.Subscriber<? super Delivery> subscriber) {
    this.leases = leases;
    this.executor = executor;
    this.subscriber = subscriber;
  }

  void start() {
    var unused = leases.ended.whenComplete((closed, failure) -> wake());
    subscriber.onSubscribe(this);
    executor.execute(this::drain);
  }

  @Override
  public void request(long tasks) {
    if (tasks > 0) {
      demand.accumulateAndGet(
          tasks, (before, more) -> before + more < 0 ? Long.MAX_VALUE : before + more);
    } else {
      invalidRequest = true;
    }
    wake();
  }

  /** The stream stays until the deliveries that were handed out are settled. */
  @Override
  public void cancel() {
    cancelled = true;
    wake();
  }

  private void wake() {
    if (wakeUps.getAndIncrement() == 0) {
      executor.execute(this::drain);
    }
  }

  private void drain() {
    for (int seen = wakeUps.get(); seen > 0; seen = wakeUps.addAndGet(-seen)) {
      try {
        signal();
      } catch (RuntimeException | Error broken) {
        leases.close();
        throw broken;
      }
    }
  }

  private void signal() {
    if (!started && demand.get() > 0) {
      started = true;
      leases.start(
          delivery -> {
            waiting.add(delivery);
            wake();
          });
    }
    while (!cancelled
        && !invalidRequest
        && !leases.ended.isDone()
        && demand.get() > 0
        && !waiting.isEmpty()) {
      Delivery delivery = waiting.remove();
      if (!delivery.giveBackIfStopped()) {
        demand.decrementAndGet();
        open.incrementAndGet();
        subscriber.onNext(delivery.whenSettled(this::release));
      }
    }
    if (done || !(cancelled || invalidRequest || leases.ended.isDone())) {
      return;
    }
    done = true;
    leases.takeNoMore();
    release();
    Throwable failure =
        invalidRequest
            ? new IllegalArgumentException("a request must be for at least one task")
            : leases.ended.handle((closed, cause) -> cause).getNow(null);
    if (!cancelled && failure != null) {
      subscriber.onError(failure);
    } else if (!cancelled) {
      subscriber.onComplete();
    }
  }

  private void release() {
    if (open.decrementAndGet() == 0) {
      leases.close();
    }
  }
}
