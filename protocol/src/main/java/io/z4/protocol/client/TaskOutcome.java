package io.z4.protocol.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import io.z4.protocol.Ack;
import io.z4.protocol.Completion;
import io.z4.protocol.Nack;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.Return;
import io.z4.protocol.rpc.Limits;
import java.time.Duration;
import java.util.List;

/**
 * How an attempt ends. It is immutable. {@link #done()} and {@link #failed} work on any cluster,
 * and the rest needs cluster version 2.
 */
public final class TaskOutcome {
  private static final int MAX_ERROR_CHARS = 4096;
  private static final int MAX_RESULT_BYTES = 1_000_000;

  /** A plain ack, which counts under any lease. */
  static final TaskOutcome ACK = new TaskOutcome(Ack.newBuilder());

  private static final TaskOutcome DONE =
      new TaskOutcome(Ack.newBuilder().setComplete(Completion.getDefaultInstance()));

  /** It has no reference and no lease yet. */
  final Ack ack;

  private TaskOutcome(Ack.Builder ack) {
    this.ack = ack.build();
  }

  public static TaskOutcome done() {
    return DONE;
  }

  /** The task is done, and is kept with this result of at most 1,000,000 bytes. */
  public static TaskOutcome done(byte[] result) {
    if (result.length > MAX_RESULT_BYTES) {
      throw new IllegalArgumentException(
          "the result has " + result.length + " bytes, and the limit is " + MAX_RESULT_BYTES);
    }
    return new TaskOutcome(
        Ack.newBuilder()
            .setComplete(Completion.newBuilder().setResult(ByteString.copyFrom(result))));
  }

  /** The result is the text in UTF-8. */
  public static TaskOutcome done(String result) {
    return done(result.getBytes(UTF_8));
  }

  /** The task comes again after its queue's back-off, unless that was its last attempt. */
  public static TaskOutcome failed(String error) {
    return new TaskOutcome(Ack.newBuilder().setNack(nack(error)));
  }

  public static TaskOutcome failed(String error, Duration delay) {
    return new TaskOutcome(Ack.newBuilder().setNack(nack(error).setDelayMillis(delay.toMillis())));
  }

  /** The task is dead at once. */
  public static TaskOutcome failedPermanently(String error) {
    return new TaskOutcome(Ack.newBuilder().setNack(nack(error).setPermanent(true)));
  }

  /** The task comes again after the delay, and this attempt is not counted. */
  public static TaskOutcome snoozed(Duration delay) {
    if (delay.isNegative()) {
      throw new IllegalArgumentException("the delay is " + delay + ", and must not be negative");
    }
    return new TaskOutcome(
        Ack.newBuilder().setRelease(Return.newBuilder().setDelayMillis(delay.toMillis())));
  }

  public TaskOutcome thenPush(PushTaskRequest... tasks) {
    return thenPush(List.of(tasks));
  }

  /**
   * Adds pushes to an outcome that is done. They are made exactly once, in the step that ends the
   * task. If one is refused, none is made, and the attempt fails with the reason.
   */
  public TaskOutcome thenPush(List<PushTaskRequest> tasks) {
    if (!ack.hasComplete()) {
      throw new IllegalStateException("only an outcome that is done can push");
    }
    Completion completion = ack.getComplete().toBuilder().addAllPush(tasks).build();
    if (completion.getPushCount() > Limits.MAX_BATCH_TASKS
        || completion.getSerializedSize() > Limits.MAX_REQUEST_BYTES) {
      throw new IllegalArgumentException(
          "the outcome has %d pushes and %d bytes, and the limits are %d and %d"
              .formatted(
                  completion.getPushCount(),
                  completion.getSerializedSize(),
                  Limits.MAX_BATCH_TASKS,
                  Limits.MAX_REQUEST_BYTES));
    }
    return new TaskOutcome(Ack.newBuilder().setComplete(completion));
  }

  boolean needsVersion2() {
    return ack.hasRelease()
        || ack.getNack().getPermanent()
        || ack.getComplete().getSerializedSize() > 0;
  }

  static String shortened(String error) {
    return error.substring(0, Math.min(error.length(), MAX_ERROR_CHARS));
  }

  private static Nack.Builder nack(String error) {
    return Nack.newBuilder().setError(shortened(error));
  }
}
