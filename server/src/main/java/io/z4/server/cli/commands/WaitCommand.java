package io.z4.server.cli.commands;

import com.google.protobuf.ByteString;
import io.z4.protocol.Task;
import io.z4.protocol.TaskReference;
import io.z4.protocol.Z4Exception;
import io.z4.protocol.client.Z4Client;
import io.z4.server.cli.output.Terminal;
import io.z4.server.json.MessageJson;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "wait",
    description =
        "Wait for the end of a task of the queue -q, and print its result. It fails unless the"
            + " task is done.")
public final class WaitCommand extends TaskSubcommand {
  @Option(names = "--timeout", paramLabel = "TIME", description = "At most (default: no limit).")
  @Nullable Duration timeout;

  @Override
  protected void run(Connections peers) {
    TaskReference reference = reference();
    // A wrong address is an error now; later outages are waited out.
    peers.version();
    await(this, reference, timeout);
  }

  static void await(Subcommand command, TaskReference reference, @Nullable Duration timeout) {
    Task task;
    try (Z4Client client = command.client()) {
      task =
          client.waitFor(reference, timeout == null ? ChronoUnit.FOREVER.getDuration() : timeout);
    } catch (Z4Exception failure) {
      throw new IllegalStateException(
          failure.code() == Z4Exception.Code.NOT_FOUND
              ? "there is no task %s: it may have been deleted or replaced, or have finished without being kept"
                  .formatted(describe(reference))
              : "cannot wait for the task " + describe(reference) + ": " + failure.getMessage(),
          failure);
    }
    Terminal terminal = command.terminal();
    if (command.flags().json) {
      command.show(task, "");
    } else if (!task.getResult().isEmpty()) {
      terminal.out().writeBytes(task.getResult().toByteArray());
      if (terminal.isInteractive() && !task.getResult().endsWith(ByteString.copyFromUtf8("\n"))) {
        terminal.out().println();
      }
      terminal.out().flush();
    }
    String subject = "the task " + task.getId();
    switch (task.getState()) {
      case TASK_STATE_DONE -> {}
      case TASK_STATE_DEAD ->
          throw new IllegalStateException(subject + " is dead: " + task.getLastError());
      case TASK_STATE_CANCELLED -> throw new IllegalStateException(subject + " was cancelled");
      default ->
          throw new IllegalStateException(
              "the time is up, and " + subject + " is still " + MessageJson.word(task.getState()));
    }
  }
}
