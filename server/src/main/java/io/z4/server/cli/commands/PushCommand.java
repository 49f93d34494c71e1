package io.z4.server.cli.commands;

import io.z4.protocol.Count;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.PushTaskResponse;
import io.z4.protocol.QueueGrpcClient;
import io.z4.server.cli.input.DueTimeFlags;
import io.z4.server.cli.input.TaskFlags;
import io.z4.server.cli.input.TaskLines;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Path;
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
    if (file == null) {
      PushTaskResponse answer =
          peers.call(
              QueueGrpcClient.Push,
              push.setDedupKey(dedupKey)
                  .setPayload(task.payload(payload, terminal().in()))
                  .build());
      show(answer, answer.getTask().getId());
    } else if (payload != null || task.payloadFile != null || !dedupKey.isEmpty()) {
      throw usageError("--file goes with no payload and no --dedup-key");
    } else {
      long tasks = new FilePush(flags(), push.build(), format, encoding).run(file);
      show(Count.newBuilder().setCount(tasks).build(), tasks + " pushed");
    }
  }
}
