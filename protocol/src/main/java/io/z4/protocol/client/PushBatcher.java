package io.z4.protocol.client;

import io.vertx.core.Future;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.PushBatchResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.rpc.Limits;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;

/**
 * Sends the pushes that are waiting as one batch. One batch is under way at a time, so that tasks
 * keep their order through retries. {@link #push} is for any thread.
 */
final class PushBatcher {
  private static final int MAX_WAITING_BYTES = 32 << 20;
  private static final int OVERHEAD_BYTES = 256;
  private static final int MAX_BATCH_TASKS = 2000;

  /** A batch stays within this size, unless its first task alone exceeds it. */
  private static final int MAX_BATCH_BYTES = 1 << 20;

  private static final class Pending {
    final PushTaskRequest request;
    final CompletableFuture<String> id = new CompletableFuture<>();
    final long startNanos = System.nanoTime();
    final boolean awaited;
    boolean maybeStored;

    Pending(PushTaskRequest request, boolean awaited) {
      this.awaited = awaited;
      this.request = request;
    }

    int bytes() {
      return OVERHEAD_BYTES + request.getSerializedSize();
    }
  }

  private final ClusterConnection cluster;
  private final Semaphore freeBytes = new Semaphore(MAX_WAITING_BYTES, true);
  private final Queue<Pending> waiting = new ConcurrentLinkedQueue<>();
  private final AtomicBoolean sending = new AtomicBoolean();
  private volatile boolean closed;
  private int failures;

  PushBatcher(ClusterConnection cluster) {
    this.cluster = cluster;
  }

  /** {@code awaited} means that no user's code will be attached to the future. */
  CompletableFuture<String> push(PushTaskRequest request, boolean awaited) {
    String fault =
        request.getSerializedSize() > Limits.MAX_REQUEST_BYTES
            ? "the request has over " + Limits.MAX_REQUEST_BYTES + " bytes"
            : Limits.fault(request);
    if (fault != null) {
      return CompletableFuture.failedFuture(
          new Z4Exception(Z4Exception.Code.INVALID_ARGUMENT, fault, false));
    }
    Pending pending = new Pending(request, awaited);
    freeBytes.acquireUninterruptibly(pending.bytes());
    if (closed) {
      freeBytes.release(pending.bytes());
      throw new IllegalStateException("the client is closed");
    }
    waiting.add(pending);
    if (sending.compareAndSet(false, true)) {
      cluster.post(this::sendNext);
    }
    return pending.id;
  }

  /** Blocks until every push has its outcome. */
  void close() {
    closed = true;
    freeBytes.acquireUninterruptibly(MAX_WAITING_BYTES);
    freeBytes.release(MAX_WAITING_BYTES);
  }

  private void sendNext() {
    List<Pending> batch = new ArrayList<>();
    int bytes = 0;
    while (batch.size() < MAX_BATCH_TASKS
        && !waiting.isEmpty()
        && (batch.isEmpty() || bytes + waiting.element().bytes() <= MAX_BATCH_BYTES)) {
      bytes += waiting.element().bytes();
      batch.add(waiting.remove());
    }
    if (!batch.isEmpty()) {
      send(batch, () -> cluster.post(this::sendNext));
      return;
    }
    sending.set(false);
    if (!waiting.isEmpty() && sending.compareAndSet(false, true)) {
      sendNext();
    }
  }

  private void send(List<Pending> batch, Runnable next) {
    store(batch.stream().map(pending -> pending.request).toList())
        .onComplete(
            ids -> {
              failures = 0;
              completeAll(batch, i -> batch.get(i).id.complete(ids.get(i)));
              next.run();
            },
            failure -> recover(batch, Z4Exception.of(failure), next));
  }

  /** A single task is sent with Push, because one of the largest size does not fit in a batch. */
  private Future<List<String>> store(List<PushTaskRequest> tasks) {
    if (tasks.size() == 1) {
      return cluster
          .callOnce(QueueGrpcClient.Push, tasks.get(0), cluster.timeout)
          .map(answer -> List.of(answer.getTask().getId()));
    }
    PushBatchRequest batch = PushBatchRequest.newBuilder().addAllTasks(tasks).build();
    return cluster
        .callOnce(QueueGrpcClient.PushBatch, batch, cluster.timeout)
        .map(PushBatchResponse::getTaskIdsList);
  }

  private void recover(List<Pending> batch, Z4Exception failure, Runnable next) {
    boolean outage = ClusterConnection.isOutage(failure);
    if (!outage && !failure.isOutcomeUnknown() && batch.size() > 1) {
      // One bad task fails its whole batch, so the halves are retried until it is alone.
      int half = batch.size() / 2;
      send(batch.subList(0, half), () -> send(batch.subList(half, batch.size()), next));
      return;
    }
    List<Pending> again = new ArrayList<>();
    List<Pending> failed = new ArrayList<>();
    for (Pending pending : batch) {
      pending.maybeStored |= failure.isOutcomeUnknown();
      boolean safe = !pending.maybeStored || !pending.request.getDedupKey().isEmpty();
      boolean inTime = System.nanoTime() - pending.startNanos < cluster.timeout.toNanos();
      (outage && safe && inTime ? again : failed).add(pending);
    }
    completeAll(
        failed,
        i -> failed.get(i).id.completeExceptionally(failure.orUnknown(failed.get(i).maybeStored)));
    if (again.isEmpty()) {
      next.run();
    } else {
      cluster.backOff(failures++).onComplete(waited -> send(again, next));
    }
  }

  private void completeAll(List<Pending> pushes, IntConsumer complete) {
    IntStream.range(0, pushes.size()).filter(i -> pushes.get(i).awaited).forEach(complete);
    if (pushes.stream().anyMatch(pending -> !pending.awaited)) {
      cluster.track(
          CompletableFuture.runAsync(
              () -> IntStream.range(0, pushes.size()).forEach(complete), cluster.callbacks));
    }
    freeBytes.release(pushes.stream().mapToInt(Pending::bytes).sum());
  }
}
