package io.z4.protocol.client;

import io.vertx.core.MultiMap;
import io.vertx.grpc.common.GrpcStatus;
import io.z4.protocol.Ack;
import io.z4.protocol.AckBatch;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.CompletionAnswer;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.Task;
import io.z4.protocol.TaskBatch;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.rpc.Duplex;
import io.z4.protocol.rpc.Versions;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One consumer's stream, which it opens again whenever it is lost, and the answers that go up it.
 * The methods that are not private are for any thread.
 */
final class Leases {
  /** Users see and configure this logger by the name of the class. */
  private static final System.Logger LOG = System.getLogger(Leases.class.getName());

  private static final long TICK_MILLIS = 100;

  /** Only completions get an answer, so the latest other acks are sent again on a new stream. */
  private static final int MAX_REPEATED_ACKS = 4096;

  private static final int MAX_BATCH_ACKS = 256;

  /** A batch stays within this size, unless its first ack alone exceeds it. */
  private static final int MAX_BATCH_BYTES = 1 << 20;

  private record Settled(Delivery delivery, Ack ack) {}

  /** Completes once the consumer has closed, or fails if the consumer cannot go on. */
  final CompletableFuture<Boolean> ended = new CompletableFuture<>();

  private final ClusterConnection cluster;
  private final PullOptions options;
  private final HeldTasks held = new HeldTasks(this::handOut);
  private final Queue<Settled> settled = new ConcurrentLinkedQueue<>();
  private final AtomicBoolean flushing = new AtomicBoolean();
  private final ArrayDeque<Ack> recentAcks = new ArrayDeque<>();

  /** The completions that have not been answered, by task id. Their leases are still extended. */
  private final Map<String, Settled> completing = new LinkedHashMap<>();

  private Consumer<Delivery> sink = delivery -> {};
  private @Nullable Duplex<AckBatch, TaskBatch> stream;

  /** The cluster version for which the stream was opened. */
  private int streamVersion;

  /** The stream from before the cluster's upgrade. It stays until its leases have moved. */
  private @Nullable Duplex<AckBatch, TaskBatch> retired;

  private int sentLimit;
  private long timer = -1;
  private int failures;
  private boolean takesMore = true;
  private boolean closing;

  Leases(ClusterConnection cluster, PullOptions options) {
    this.cluster = cluster;
    this.options = options;
  }

  /** {@code receiver} runs on the event loop. */
  void start(Consumer<Delivery> receiver) {
    cluster.post(
        () -> {
          if (!closing) {
            sink = receiver;
            timer = cluster.vertx.setPeriodic(TICK_MILLIS, id -> tick());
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

  /** Blocks for a question to the cluster, unless that is known to have the version. */
  void requireVersion2() {
    if (cluster.version() < 2 && Z4Client.await(cluster.submit(cluster::currentVersion)) < 2) {
      throw new Z4Exception(Z4Exception.Code.FAILED_PRECONDITION, Versions.refusal(2, 1), false);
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
          takesMore = false;
          flush();
          if (stream == null && recentAcks.isEmpty() && completing.isEmpty()) {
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
      cluster
          .open(QueueGrpcClient.PullBatch, this::headers)
          .onComplete(this::connected, this::lost);
    }
  }

  private MultiMap headers() {
    streamVersion = Math.max(cluster.version(), options.needsVersion2() ? 2 : 1);
    return options.headers(streamVersion);
  }

  private void connected(Duplex<AckBatch, TaskBatch> call) {
    if (ended.isDone()) {
      call.cancel("the consumer has closed");
      return;
    }
    stream = call;
    sentLimit = 0;
    call.start(this::received).onSuccess(accepted -> failures = 0);
    call.ended()
        .onComplete(
            result -> {
              if (call.equals(stream)) {
                lost(result.cause());
              }
            });
    send(List.copyOf(recentAcks));
    send(held.extensions(true));
    send(completing.values().stream().map(Settled::ack).toList());
    sendLimit();
    options.queues().forEach(this::learnAckDeadline);
  }

  private void learnAckDeadline(String queue) {
    GetQueueRequest request = GetQueueRequest.newBuilder().setQueue(queue).build();
    cluster
        .call(AdminGrpcClient.GetQueue, request, true, cluster.timeout)
        .onSuccess(config -> held.leaseMillis.put(queue, config.getAckDeadlineSeconds() * 1000L));
  }

  private void lost(@Nullable Throwable failure) {
    boolean halfClosed = closing && completing.isEmpty();
    stream = null;
    if (failure == null ? halfClosed : !ClusterConnection.isOutage(failure)) {
      end(failure);
    } else if (!ended.isDone()) {
      if (failures == 0) {
        LOG.log(
            System.Logger.Level.INFO,
            "Reconnecting the consumer of {0}: {1}",
            String.join(", ", options.queues()),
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
      held.loseAll();
      ended.completeExceptionally(failure);
    }
    closeRetired();
    if (stream != null) {
      stream.cancel("the consumer has closed");
    }
  }

  private void tick() {
    if (stream != null && streamVersion < 2 && cluster.version() >= 2 && !closing) {
      // Only a new stream can ask for the grace time that the upgrade has made possible.
      stream.send(AckBatch.newBuilder().setMaxInFlight(0).build());
      retired = stream;
      stream = null;
      cluster.vertx.setTimer(PullOptions.DEFAULT_GRACE.toMillis(), id -> closeRetired());
      connect();
    } else if (stream != null) {
      send(held.extensions(false));
    }
  }

  private void closeRetired() {
    if (retired != null) {
      retired.halfClose();
      retired = null;
    }
  }

  private void received(TaskBatch batch) {
    batch.getCompletionsList().forEach(this::answered);
    for (Task task : batch.getTasksList()) {
      held.add(new Delivery(task, this, cluster.callbacks), cluster.version() >= 2);
    }
    batch.getCancelRequestedList().forEach(held::noteCancel);
    batch.getLostList().forEach(held::noteLoss);
    sendLimit();
  }

  private void handOut(Delivery delivery) {
    sink.accept(delivery);
  }

  /** A completion that is refused fails its attempt, which changes nothing if the lease is over. */
  private void answered(CompletionAnswer answer) {
    String id = answer.getLease().getReference().getTaskId();
    Settled completion = completing.get(id);
    if (completion == null || completion.ack.getLease() != answer.getLease().getLease()) {
      return;
    } else if (answer.getStatus() == GrpcStatus.UNAVAILABLE.code) {
      cluster.vertx.setTimer(TICK_MILLIS, again -> sendAgain(id));
      return;
    }
    completing.remove(id);
    held.remove(completion.delivery, answer.getStatus() == GrpcStatus.OK.code);
    if (answer.getStatus() != GrpcStatus.OK.code) {
      LOG.log(
          System.Logger.Level.DEBUG, "Task {0} was not completed: {1}", id, answer.getMessage());
      TaskOutcome failed = TaskOutcome.failed("the completion was refused: " + answer.getMessage());
      send(List.of(remember(completion.delivery.reply(failed.ack).build())));
    }
  }

  private void sendAgain(String id) {
    Settled completion = completing.get(id);
    if (completion != null) {
      send(List.of(completion.ack));
    }
  }

  private void flush() {
    flushing.set(false);
    List<Ack> acks = new ArrayList<>();
    for (Settled next; (next = settled.poll()) != null; ) {
      if (next.delivery.progress.get() != null) {
        acks.add(held.extension(next.delivery));
      }
      if (next.ack.hasComplete() && cluster.version() >= 2) {
        completing.put(next.delivery.task().getId(), next);
        acks.add(next.ack);
      } else {
        // On version 1 a completion has no result and no pushes, and becomes a plain ack.
        Ack ack = next.ack.hasComplete() ? next.ack.toBuilder().clearAction().build() : next.ack;
        held.remove(next.delivery, ack.getActionCase() == Ack.ActionCase.ACTION_NOT_SET);
        acks.add(remember(ack));
      }
    }
    send(acks);
    sendLimit();
  }

  private Ack remember(Ack ack) {
    recentAcks.add(ack);
    if (recentAcks.size() - MAX_REPEATED_ACKS > options.maxInFlight()) {
      recentAcks.remove();
    }
    return ack;
  }

  /** Tells the stream how many leases it may hold, and half-closes it once all is answered. */
  private void sendLimit() {
    if (stream == null) {
      return;
    }
    int limit = takesMore ? Math.max(0, options.maxInFlight() - held.withoutLease()) : 0;
    if (limit != sentLimit) {
      sentLimit = limit;
      stream.send(AckBatch.newBuilder().setMaxInFlight(limit).build());
    }
    if (closing && completing.isEmpty()) {
      stream.halfClose();
    }
  }

  private void send(List<Ack> acks) {
    for (int next = 0; stream != null && next < acks.size(); ) {
      AckBatch.Builder batch = AckBatch.newBuilder();
      int bytes = 0;
      do {
        bytes += acks.get(next).getSerializedSize();
        batch.addAcks(acks.get(next++));
      } while (next < acks.size()
          && batch.getAcksCount() < MAX_BATCH_ACKS
          && bytes + acks.get(next).getSerializedSize() <= MAX_BATCH_BYTES);
      stream.send(batch.build());
    }
  }
}
