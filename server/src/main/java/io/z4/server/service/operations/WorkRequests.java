package io.z4.server.service.operations;

import static io.z4.server.error.ServiceException.invalid;

import com.google.protobuf.ByteString;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.model.TaskId;
import io.z4.protocol.Ack;
import io.z4.protocol.Nack;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.TaskReference;
import io.z4.protocol.rpc.Limits;
import io.z4.server.delivery.ConsumerTerms;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Checks what workers ask and answer, in single calls and on streams, and turns it into commands.
 */
public final class WorkRequests {
  /** The limit on an error and on a report of progress. */
  static final int MAX_TEXT_BYTES = 4096;

  private WorkRequests() {}

  /** Checks the names of a consumer's queues, and returns each once. */
  public static List<String> queues(String field, List<String> names) {
    if (names.isEmpty() || names.size() > ConsumerTerms.MAX_QUEUES) {
      throw invalid(
          "%s has %d names, and must have from 1 to %d"
              .formatted(field, names.size(), ConsumerTerms.MAX_QUEUES));
    }
    for (int i = 0; i < names.size(); i++) {
      Requests.name(field + "[" + i + "]", names.get(i));
    }
    return names.stream().distinct().toList();
  }

  public static Command complete(
      TaskReference reference, long lease, ByteString result, List<PushTaskRequest> pushes) {
    Requests.atMost("result", result.size(), Limits.MAX_RESULT_BYTES);
    return Requests.onTask(
        reference,
        id ->
            new Command.Complete(
                reference.getQueue(),
                id,
                lease,
                result.asReadOnlyByteBuffer(),
                Requests.pushAll("push", pushes)));
  }

  /** An ack gets no answer, so a value that is out of range counts as the nearest one in range. */
  public static Command.OnTask nack(String queue, TaskId id, Ack ack) {
    Nack nack = ack.getNack();
    long delay = nack.hasDelayMillis() ? Requests.clampedMicros(nack.getDelayMillis()) : -1;
    String error = cut(nack.getErrorBytes());
    return nack.getPermanent()
        ? new Command.Fail(queue, id, ack.getLease(), delay, jitter(), error, true)
        : new Command.Nack(queue, id, ack.getLease(), delay, jitter(), error);
  }

  public static Command.OnTask giveBack(String queue, TaskId id, Ack ack) {
    return new Command.GiveBack(
        queue, id, ack.getLease(), Requests.clampedMicros(ack.getRelease().getDelayMillis()));
  }

  /**
   * From version 2 on, the lease takes the stream's grace time, and the result tells of a cancel.
   */
  public static Command.OnTask extend(
      String queue, TaskId id, Ack ack, int version, long graceMicros) {
    long micros = Requests.clampedMicros(ack.getExtend().getMillis());
    return version == 1
        ? new Command.Extend(queue, id, ack.getLease(), micros)
        : new Command.Heartbeat(
            queue,
            id,
            ack.getLease(),
            micros,
            graceMicros,
            cut(ack.getExtend().getProgressBytes()));
  }

  static int jitter() {
    return ThreadLocalRandom.current().nextInt(256);
  }

  /** Returns the whole characters within the limit. */
  static String cut(ByteString text) {
    int end = Math.min(text.size(), MAX_TEXT_BYTES);
    while (end < text.size() && (text.byteAt(end) & 0xC0) == 0x80) {
      end--;
    }
    return text.substring(0, end).toStringUtf8();
  }

  static long upTo(String field, long value, long limit) {
    if (value < 0 || value > limit) {
      throw invalid("%s is %d, and must be from 0 to %d".formatted(field, value, limit));
    }
    return value;
  }
}
