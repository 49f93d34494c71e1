package io.z4.server.cli.bench;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.UnsafeByteOperations;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.z4.protocol.Ack;
import io.z4.protocol.PushStreamResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.Task;
import io.z4.protocol.TaskReference;
import io.z4.protocol.rpc.Duplex;
import io.z4.protocol.rpc.Targets;
import io.z4.server.cli.bench.BenchCommand.Part;
import io.z4.server.cli.commands.Connections;
import io.z4.server.cli.input.TimeParser;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.BitSet;
import java.util.Locale;
import java.util.Map;
import java.util.SplittableRandom;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/**
 * One run of {@link BenchCommand}: one PushStream and one Pull. The command's event loop owns it.
 */
final class BenchRun {
  /** A payload begins with {@link #MAGIC}, the run's id, the task's number and its push time. */
  static final int HEADER_BYTES = 24;

  private static final int MAGIC = 0x7a347462;
  private static final long STALL_MILLIS = 30_000;

  private final BenchCommand options;
  private final Connections peers;
  private final String queue;
  private final SplittableRandom random = new SplittableRandom();
  private final int runId = random.nextInt();
  private final Promise<String> report = Promise.promise();
  private final Histogram confirmMicros = new Histogram(3);
  private final Histogram deliveryMicros = new Histogram(3);
  private final BitSet seen = new BitSet();
  private @Nullable Duplex<PushTaskRequest, PushStreamResponse> producer;
  private @Nullable Duplex<Ack, Task> consumer;
  private long total;
  private long pushed;
  private long confirmed;
  private long delivered;
  private long startNanos;
  private long progressAtLastCheck = -1;

  BenchRun(BenchCommand options, Connections peers, String queue, long total) {
    this.options = options;
    this.peers = peers;
    this.queue = queue;
    this.total = Math.min(total, Integer.MAX_VALUE);
  }

  Future<String> start() {
    Vertx vertx = peers.context.owner();
    vertx.setPeriodic(STALL_MILLIS + options.within.toMillis(), timer -> checkProgress());
    startNanos = System.nanoTime();
    Future<?> pulling = options.only == Part.PUSH ? Future.succeededFuture() : pull();
    if (options.only != Part.PULL) {
      pulling.compose(open -> openPushStream()).onComplete(this::startPushing, report::tryFail);
    }
    return report.future();
  }

  private Future<Duplex<PushTaskRequest, PushStreamResponse>> openPushStream() {
    return peers.targets.open(
        QueueGrpcClient.PushStream, Map.of(), (call, answer) -> confirmed(answer));
  }

  private void startPushing(Duplex<PushTaskRequest, PushStreamResponse> call) {
    producer = call;
    call.ended().onFailure(report::tryFail);
    startNanos = System.nanoTime();
    if (Double.isFinite(options.rate)) {
      peers.context.owner().setPeriodic(1, timer -> push());
    }
    push();
  }

  private Future<?> pull() {
    return peers
        .targets
        .open(QueueGrpcClient.Pull, Targets.pulling(queue, options.window), this::delivered)
        .onFailure(report::tryFail)
        .onSuccess(this::startPulling);
  }

  private void startPulling(Duplex<Ack, Task> call) {
    consumer = call;
    call.ended().onComplete(acksCommitted -> report.tryComplete(describe()), report::tryFail);
  }

  private void push() {
    long elapsedNanos = System.nanoTime() - startNanos;
    if (options.time != null && elapsedNanos >= options.time.toNanos()) {
      total = pushed;
    }
    double allowed = Math.min((double) total, 1 + options.rate * (elapsedNanos + 1) / 1e9);
    while (pushed + 1 <= allowed && pushed - confirmed < options.window) {
      requireNonNull(producer).send(request(pushed++));
    }
    endIfDone();
  }

  private PushTaskRequest request(long number) {
    byte[] payload = new byte[options.size];
    random.nextBytes(payload);
    ByteBuffer.wrap(payload).putInt(MAGIC).putInt(runId).putLong(number).putLong(System.nanoTime());
    PushTaskRequest.Builder request =
        PushTaskRequest.newBuilder()
            .setQueue(options.queues == 1 ? queue : queue + "-" + number % options.queues)
            .setPayload(UnsafeByteOperations.unsafeWrap(payload));
    request.setPriority(random.nextInt(options.priorities));
    if (options.groups > 0) {
      request.setGroupKey(Integer.toString(random.nextInt(options.groups)));
    }
    if (!options.within.isZero()) {
      long millis = 1 + random.nextLong(options.within.toMillis());
      request.setScheduleTime(TimeParser.toTimestamp(Instant.now().plusMillis(millis)));
    }
    return request.build();
  }

  private void confirmed(PushStreamResponse answer) {
    if (answer.getStatus() != 0) {
      report.tryFail(new IllegalStateException("a push was refused: " + answer.getMessage()));
      return;
    }
    confirmed++;
    confirmMicros.recordValue(microsSincePush(header(answer.getTask())));
    push();
  }

  private void delivered(Duplex<Ack, Task> call, Task task) {
    if (task.getPayload().size() < HEADER_BYTES || header(task).getInt(0) != MAGIC) {
      call.halfClose();
      report.tryFail(
          new IllegalStateException("the queue holds tasks that bench did not push; use another"));
      return;
    }
    call.send(
        Ack.newBuilder()
            .setReference(TaskReference.newBuilder().setQueue(queue).setTaskId(task.getId()))
            .build());
    ByteBuffer header = header(task);
    if (options.only == Part.PULL) {
      delivered += call.isOpen() ? 1 : 0;
    } else if (header.getInt(4) == runId && !seen.get((int) header.getLong(8))) {
      seen.set((int) header.getLong(8));
      delivered++;
      deliveryMicros.recordValue(
          task.hasScheduleTime() ? microsLate(task) : microsSincePush(header));
    }
    endIfDone();
  }

  private void endIfDone() {
    if (options.only == Part.PUSH && confirmed == total) {
      report.tryComplete(describe());
    } else if (consumer != null && delivered == total && confirmed == pushed) {
      consumer.halfClose();
    }
  }

  private void checkProgress() {
    if (confirmed + delivered == progressAtLastCheck) {
      report.tryFail(
          new IllegalStateException(
              "the run has stalled: %d pushed, %d confirmed, %d delivered"
                  .formatted(pushed, confirmed, delivered)));
    }
    progressAtLastCheck = confirmed + delivered;
  }

  private static ByteBuffer header(Task task) {
    return task.getPayload().asReadOnlyByteBuffer().slice();
  }

  private static long microsSincePush(ByteBuffer header) {
    return (System.nanoTime() - header.getLong(16)) / 1000;
  }

  private static long microsLate(Task task) {
    return Math.max(
        0, ChronoUnit.MICROS.between(TimeParser.toInstant(task.getScheduleTime()), Instant.now()));
  }

  private String describe() {
    double seconds = (System.nanoTime() - startNanos) / 1e9;
    String delivery = options.within.isZero() ? "push to delivery" : "due to delivery";
    String rate = String.format(Locale.ROOT, "%.2f s: %.0f tasks/s", seconds, total / seconds);
    String latencies =
        percentiles("push to confirm", confirmMicros) + percentiles(delivery, deliveryMicros);
    return total + " tasks of " + options.size + " bytes in " + rate + latencies;
  }

  private static String percentiles(String name, Histogram micros) {
    if (micros.getTotalCount() == 0) {
      return "";
    }
    double p50 = micros.getValueAtPercentile(50) / 1e3;
    double p99 = micros.getValueAtPercentile(99) / 1e3;
    return String.format(Locale.ROOT, "%n%-17s p50 %.2f ms, p99 %.2f ms", name + ":", p50, p99);
  }
}
