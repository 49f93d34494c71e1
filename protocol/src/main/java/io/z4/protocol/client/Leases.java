package io.z4.protocol.client;

import io.z4.protocol.Ack;
import io.z4.protocol.AckBatch;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.Extend;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.Task;
import io.z4.protocol.TaskBatch;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.rpc.Duplex;
import io.z4.protocol.rpc.Names;
import io.z4.protocol.rpc.Targets;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One consumer's stream, which it opens again whenever it is lost, and the leases that it holds.
 * {@link #settle}, {@link #takeNoMore}, {@link #start} and {@link #close} are for any thread.
 */
final class Leases {
  /** Users see and configure this logger by the name of the class. */
  private static final System.Logger LOG = System.getLogger(Leases.class.getName());

  private static final long TICK_MILLIS = 100;

  /** This is below the shortest ack deadline of a queue. A quicker task needs no extension. */
  private static final long FIRST_EXTENSION_NANOS = 300_000_000;

  /** Acks get no answer, so the latest are sent again on a new stream. */
  private static final int MAX_REPEATED_ACKS = 4096;

  private static final int MAX_BATCH_ACKS = 256;

  private record Settled(Delivery delivery, Ack ack) {}

  /** Completes once the consumer has closed, or fails if the consumer cannot go on. */
  final CompletableFuture<Boolean> ended = new CompletableFuture<>();

  private final ClusterConnection cluster;
  private final String queue;
  private final int maxInFlight;
  private boolean takesMore = true;
  private final Set<Delivery> held = new HashSet<>();
  private final Queue<Settled> settled = new ConcurrentLinkedQueue<>();
  private final AtomicBoolean flushing = new AtomicBoolean();
  private final ArrayDeque<Ack> recentAcks = new ArrayDeque<>();
  private Consumer<Delivery> sink = delivery -> {};
  private @Nullable Duplex<AckBatch, TaskBatch> stream;
  private long leaseMillis = 30_000;
  private long timer = -1;
  private int failures;
  private boolean closing;

  static void check(String queue, int maxInFlight) {
    if (!Names.isValid(queue) || maxInFlight < 1) {
      throw new IllegalArgumentException(
          "a consumer needs room for a task, and a queue name of " + Names.RULE);
    }
  }

  Leases(ClusterConnection cluster, String queue, int maxInFlight) {
    check(queue, maxInFlight);
    this.cluster = cluster;
    this.queue = queue;
    this.maxInFlight = maxInFlight;
  }

  /** {@code receiver} runs on the event loop. */
  void start(Consumer<Delivery> receiver) {
    cluster.post(
        () -> {
          if (!closing) {
            sink = receiver;
            timer = cluster.vertx.setPeriodic(TICK_MILLIS, id -> extend(false));
            connect();
          }
        });
  }

  void settle(Delivery delivery, Ack ack) {
    settled.add(new Settled(delivery, ack));
    if (!ended.isDone() && flushing.compareAndSet(false, true)) {
      cluster.post(this::flush);
    }
  }

  /** Stops new deliveries. The leases that are held are still extended. */
  void takeNoMore() {
    if (!ended.isDone()) {
      cluster.post(
          () -> {
            takesMore = false;
            sendLimit();
          });
    }
  }

  /** Has the acks committed, and returns the other tasks without counting an attempt. */
  void close() {
    if (ended.isDone()) {
      return;
    }
    cluster.post(
        () -> {
          closing = true;
          flush();
          if (stream != null) {
            stream.halfClose();
          } else if (recentAcks.isEmpty()) {
            end(null);
          }
          Z4Exception unconfirmed =
              new Z4Exception(
                  Z4Exception.Code.UNAVAILABLE, "the last acks were not confirmed", true);
          cluster.vertx.setTimer(cluster.timeout.toMillis(), id -> end(unconfirmed));
        });
  }

  private void connect() {
    if (!ended.isDone()) {
      Map<String, String> headers = new HashMap<>(Targets.pulling(queue, 0));
      headers.put("held-back", "true");
      cluster.open(QueueGrpcClient.PullBatch, headers).onComplete(this::connected, this::lost);
    }
  }

  private void connected(Duplex<AckBatch, TaskBatch> call) {
    stream = call;
    call.start(this::received).onSuccess(accepted -> failures = 0);
    call.ended().onComplete(ok -> lost(null), this::lost);
    send(List.copyOf(recentAcks));
    extend(true);
    if (closing) {
      call.halfClose();
      return;
    }
    sendLimit();
    cluster
        .call(
            AdminGrpcClient.GetQueue,
            GetQueueRequest.newBuilder().setQueue(queue).build(),
            true,
            cluster.timeout)
        .onSuccess(config -> leaseMillis = config.getAckDeadlineSeconds() * 1000L);
  }

  private void lost(@Nullable Throwable failure) {
    stream = null;
    if (failure == null ? closing : !ClusterConnection.isOutage(failure)) {
      end(failure);
    } else if (!ended.isDone()) {
      if (failures == 0) {
        LOG.log(
            System.Logger.Level.INFO,
            "Reconnecting the consumer of {0}: {1}",
            queue,
            failure == null ? "its stream ended" : failure.getMessage());
      }
      cluster.backOff(failures++).onComplete(waited -> connect());
    }
  }

  private void end(@Nullable Throwable failure) {
    cluster.vertx.cancelTimer(timer);
    if (ended.isDone()) {
      return;
    } else if (failure == null) {
      ended.complete(true);
    } else {
      ended.completeExceptionally(failure);
    }
    if (stream != null) {
      stream.cancel("the consumer has closed");
    }
  }

  private void received(TaskBatch batch) {
    for (Task task : batch.getTasksList()) {
      Delivery delivery = new Delivery(task, this);
      delivery.extendNanos = System.nanoTime() + FIRST_EXTENSION_NANOS;
      held.add(delivery);
      sink.accept(delivery);
    }
  }

  private void flush() {
    flushing.set(false);
    List<Ack> acks = new ArrayList<>();
    for (Settled next; (next = settled.poll()) != null; ) {
      held.remove(next.delivery);
      acks.add(next.ack);
      recentAcks.add(next.ack);
      if (recentAcks.size() - MAX_REPEATED_ACKS > maxInFlight) {
        recentAcks.remove();
      }
    }
    send(acks);
  }

  private void extend(boolean all) {
    long now = System.nanoTime();
    List<Ack> extensions = new ArrayList<>();
    for (Delivery delivery : held) {
      if (all || now - delivery.extendNanos >= 0) {
        delivery.extendNanos = now + TimeUnit.MILLISECONDS.toNanos(leaseMillis / 3);
        extensions.add(
            delivery.reply().setExtend(Extend.newBuilder().setMillis(leaseMillis)).build());
      }
    }
    send(extensions);
  }

  private void sendLimit() {
    if (stream != null) {
      stream.send(AckBatch.newBuilder().setMaxInFlight(takesMore ? maxInFlight : 0).build());
    }
  }

  private void send(List<Ack> acks) {
    for (int from = 0; stream != null && from < acks.size(); from += MAX_BATCH_ACKS) {
      stream.send(
          AckBatch.newBuilder()
              .addAllAcks(acks.subList(from, Math.min(acks.size(), from + MAX_BATCH_ACKS)))
              .build());
    }
  }
}
