package io.z4.server.cli.commands;

import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.Count;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.PushTaskResponse;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueGrpcClient;
import io.z4.protocol.client.TaskReferences;
import io.z4.server.cli.input.DueTimeFlags;
import io.z4.server.cli.input.TaskFlags;
import io.z4.server.cli.input.TaskLines;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ArgGroup;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "push",
    description = "Push a task to the queue -q, and print its id; or push each line of a file.")
public final class PushCommand extends Subcommand {
  /** With --wait, a task must outlive its end, or the wait could come too late to find it. */
  private static final long MIN_WAIT_KEEP_SECONDS = 60;

  private static final long DEFAULT_WAIT_KEEP_SECONDS = Duration.ofDays(1).toSeconds();

  @Parameters(
      arity = "0..1",
      paramLabel = "PAYLOAD",
      description = "Without it, or as -, standard input is the payload.")
  @Nullable String payload;

  @Mixin TaskFlags task = new TaskFlags();

  @ArgGroup DueTimeFlags when = new DueTimeFlags();

  @Option(
      names = "--dedup-key",
      paramLabel = "KEY",
      description = "A second push with this key makes no task.")
  String dedupKey = "";

  @Option(names = "--stage", paramLabel = "NAME", description = "Make it a member of this stage.")
  String stage = "";

  @Option(
      names = "--after",
      paramLabel = "STAGE",
      description = "Block it until every task of this stage is done. May be repeated.")
  List<String> after = new ArrayList<>();

  @Option(
      names = "--after-failures",
      description = "With --after: wait only until no member is pending, however they ended.")
  boolean afterFailures;

  @Option(
      names = "--wait",
      description = "Wait for its end, and print its result in place of its id.")
  boolean waits;

  @Option(names = "--timeout", paramLabel = "TIME", description = "Of --wait (default: none).")
  @Nullable Duration timeout;

  @Option(
      names = {"-f", "--file"},
      paramLabel = "FILE",
      description =
          "Push a task for each line; - is standard input. The other flags give the defaults.")
  @Nullable Path file;

  @Option(
      names = "--format",
      description = "Of that file: ${COMPLETION-CANDIDATES}. By default its first line decides.")
  TaskLines.@Nullable Format format;

  @Option(
      names = "--encoding",
      paramLabel = "NAME",
      description = "Of that file, unless it is UTF-8 or UTF-16.")
  @Nullable Charset encoding;

  @Override
  protected void run(Connections peers) throws IOException {
    PushTaskRequest.Builder push =
        task.task(file == null ? queueName() : Objects.requireNonNullElse(flags().queue, ""));
    when.applyTo(push);
    push.setStage(stage).addAllAfter(after).setAfterFailures(afterFailures);
    if (timeout != null && !waits) {
      throw usageError("--timeout goes with --wait");
    } else if (file == null) {
      pushOne(peers, push.setDedupKey(dedupKey).setPayload(task.payload(payload, terminal().in())));
    } else if (payload != null || task.payloadFile != null || !dedupKey.isEmpty()) {
      throw usageError("--file goes with no payload and no --dedup-key");
    } else if (waits || !push.getKey().isEmpty()) {
      throw usageError("--file goes with no --wait and no --key; give each line its own key");
    } else {
      long tasks = new FilePush(flags(), push.build(), format, encoding).run(file);
      show(Count.newBuilder().setCount(tasks).build(), tasks + " pushed");
    }
  }

  private void pushOne(Connections peers, PushTaskRequest.Builder push) {
    if (waits) {
      push.setKeepSeconds(Math.max(MIN_WAIT_KEEP_SECONDS, keepSeconds(peers, push)));
    }
    PushTaskResponse answer = peers.call(QueueGrpcClient.Push, push.build());
    String id = answer.getTask().getId();
    if (answer.getDuplicate()) {
      terminal().warn("duplicate of the task " + id + "; nothing was pushed");
    }
    if (waits) {
      WaitCommand.await(this, TaskReferences.byId(push.getQueue(), id), timeout);
    } else {
      show(answer, id);
    }
  }

  private static long keepSeconds(Connections peers, PushTaskRequest.Builder push) {
    if (push.hasKeepSeconds()) {
      return push.getKeepSeconds();
    }
    QueueConfig queue =
        peers.call(
            AdminGrpcClient.GetQueue,
            GetQueueRequest.newBuilder().setQueue(push.getQueue()).build());
    return queue.hasKeepSeconds() ? queue.getKeepSeconds() : DEFAULT_WAIT_KEEP_SECONDS;
  }
}
