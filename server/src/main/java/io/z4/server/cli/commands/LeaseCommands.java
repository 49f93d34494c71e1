package io.z4.server.cli.commands;

import com.google.protobuf.ByteString;
import io.z4.protocol.CompleteRequest;
import io.z4.protocol.CompleteResponse;
import io.z4.protocol.FailRequest;
import io.z4.protocol.HeartbeatRequest;
import io.z4.protocol.HeartbeatResponse;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.ReceiveRequest;
import io.z4.protocol.ReleaseRequest;
import io.z4.protocol.Task;
import io.z4.protocol.client.Z4Client;
import io.z4.protocol.rpc.Limits;
import io.z4.server.cli.input.TaskLines;
import io.z4.server.json.MessageJson;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The commands with which a script takes tasks and answers them, without a stream. */
public final class LeaseCommands {
  private LeaseCommands() {}

  @Command(
      name = "receive",
      description = "Lease tasks of the queue -q, and print each as a line of JSON.")
  public static final class Receive extends Subcommand {
    @Option(
        names = {"-n", "--count"},
        paramLabel = "N",
        description = "At most this many (default: 1).")
    int count = 1;

    @Option(names = "--wait", paramLabel = "TIME", description = "For the first (default: 0).")
    Duration wait = Duration.ZERO;

    @Option(
        names = "--for",
        paramLabel = "TIME",
        description = "How long the leases last (default: the ack deadline).")
    Duration lease = Duration.ZERO;

    @Option(names = "--in-order", description = "An earlier queue goes first.")
    boolean inOrder;

    @Option(names = "--name", description = "The worker's name in the tasks' history.")
    String name = "";

    @Override
    protected void run(Connections peers) {
      if (count < 1) {
        throw usageError("--count must be at least 1");
      }
      ReceiveRequest request =
          ReceiveRequest.newBuilder()
              .addAllQueues(queueNames())
              .setMaxTasks(count)
              .setWaitMillis(wait.toMillis())
              .setLeaseMillis(lease.toMillis())
              .setInOrder(inOrder)
              .setWorker(name)
              .build();
      // A wrong address is an error now; later outages are waited out.
      peers.version();
      try (Z4Client client = client()) {
        for (Task task : client.receive(request)) {
          terminal().println(MessageJson.forCommandLine(task, false));
        }
      }
    }
  }

  /** A command that counts only under the task's current lease. */
  abstract static class Answer extends TaskSubcommand {
    @Option(
        names = "--lease",
        required = true,
        paramLabel = "N",
        description = "The lease with which the task was received.")
    long lease;
  }

  @Command(name = "complete", description = "End a received task as done.")
  public static final class Complete extends Answer {
    @Option(
        names = "--result",
        paramLabel = "TEXT",
        description = "Its result; - is standard input.")
    String result = "";

    @Option(
        names = "--push",
        paramLabel = "FILE",
        description = "In the same step, push a task for each line, as push --file does.")
    @Nullable Path file;

    @Override
    protected void run(Connections peers) throws IOException {
      CompleteRequest.Builder request =
          CompleteRequest.newBuilder().setReference(reference()).setLease(lease);
      request.setResult(
          result.equals("-")
              ? ByteString.copyFrom(terminal().in().readNBytes(Limits.MAX_REQUEST_BYTES))
              : ByteString.copyFromUtf8(result));
      if (file != null) {
        addPushes(request, file);
      }
      CompleteResponse answer = peers.call(QueueGrpcClient.Complete, request.build());
      show(answer, "task done" + (file == null ? "" : "; " + answer.getTaskIdsCount() + " pushed"));
    }

    private void addPushes(CompleteRequest.Builder request, Path from) throws IOException {
      PushTaskRequest defaults = PushTaskRequest.newBuilder().setQueue(queueName()).build();
      try (TaskLines lines = new TaskLines(from, null, null, defaults)) {
        int bytes = 0;
        for (PushTaskRequest task; (task = lines.next()) != null; request.addPush(task)) {
          bytes += task.getSerializedSize();
          if (bytes > Limits.MAX_REQUEST_BYTES) {
            throw new IllegalArgumentException(
                "the tasks of " + from + " have over " + Limits.MAX_REQUEST_BYTES + " bytes");
          }
        }
      }
    }
  }

  @Command(name = "fail", description = "End the attempt of a received task as failed.")
  public static final class Fail extends Answer {
    @Option(names = "--error", paramLabel = "TEXT", description = "Why.")
    String error = "";

    @Option(
        names = "--in",
        paramLabel = "DELAY",
        description = "When it comes again (default: after the back-off).")
    @Nullable Duration delay;

    @Option(names = "--permanent", description = "The task is dead at once.")
    boolean permanent;

    @Override
    protected void run(Connections peers) {
      FailRequest.Builder request =
          FailRequest.newBuilder()
              .setReference(reference())
              .setLease(lease)
              .setError(error)
              .setPermanent(permanent);
      if (delay != null) {
        request.setDelayMillis(delay.toMillis());
      }
      show(peers.call(QueueGrpcClient.Fail, request.build()), "attempt failed");
    }
  }

  @Command(name = "release", description = "Give a received task back, without an attempt.")
  public static final class Release extends Answer {
    @Option(
        names = "--in",
        paramLabel = "DELAY",
        description = "When it comes again (default: now).")
    Duration delay = Duration.ZERO;

    @Override
    protected void run(Connections peers) {
      ReleaseRequest request =
          ReleaseRequest.newBuilder()
              .setReference(reference())
              .setLease(lease)
              .setDelayMillis(delay.toMillis())
              .build();
      show(peers.call(QueueGrpcClient.Release, request), "task released");
    }
  }

  @Command(name = "heartbeat", description = "Extend the lease of a task, and report its progress.")
  public static final class Heartbeat extends Answer {
    @Option(
        names = "--for",
        paramLabel = "TIME",
        description = "How long the lease lasts from now (default: the ack deadline).")
    Duration time = Duration.ZERO;

    @Option(names = "--progress", paramLabel = "TEXT", description = "What get then shows.")
    String progress = "";

    @Override
    protected void run(Connections peers) {
      HeartbeatRequest request =
          HeartbeatRequest.newBuilder()
              .setReference(reference())
              .setLease(lease)
              .setMillis(time.toMillis())
              .setProgress(progress)
              .build();
      HeartbeatResponse answer = peers.call(QueueGrpcClient.Heartbeat, request);
      show(answer, answer.getCancelRequested() ? "cancel requested" : "lease extended");
    }
  }
}
